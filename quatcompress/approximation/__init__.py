"""`approximate` and `qsvd`: their settings, the pipeline, and the result."""
