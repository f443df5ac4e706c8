"""The rivals of a result. Each is one file with a function `rival`, and one row in table.py."""
