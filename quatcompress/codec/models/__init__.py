"""The trained constants."""
