"""Solvers for: minimise ‖A − X‖ subject to rank X ≤ r and Re X = 0. See docs/methods.md."""
