"""The library's functions for the paper's job. Each reads its arguments, and calls down."""
