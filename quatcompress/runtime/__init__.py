"""What the process may use, and what callers may ask for: limits, checks, memory and cores."""
