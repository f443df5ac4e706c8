"""One low-rank approximation. Data goes one way through these modules:

settings → pipeline, which runs the stages or a search for a target → measuring → result
→ saving or previews
"""
