"""One task for each command: the work on one input, from its bytes to the outputs' bytes.

A task prints nothing and writes nothing, so it runs the same here, in a worker, or on a cluster,
and may be killed at any moment. NumPy is loaded only when a task runs.
"""
