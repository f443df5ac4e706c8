"""One low-rank approximation. Data goes one way through these modules:

settings → pipeline, which runs the stages → result → saving or previews
"""
