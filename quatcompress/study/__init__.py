"""Experiments that run the solvers: what they find is shown by `reports` and `cli`."""
