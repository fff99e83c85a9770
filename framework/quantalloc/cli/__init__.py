"""The command line."""

from quantalloc.cli.app import main

__all__ = ["main"]
