"""The paper's experiments, run again. printed.json has its own numbers."""
