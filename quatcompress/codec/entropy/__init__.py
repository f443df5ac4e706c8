"""Symbols to bits and back. Integer arithmetic only."""
