"""The command line. Slow modules are imported where they are used, so that --help is instant."""

from .app import main

__all__ = ["main"]
