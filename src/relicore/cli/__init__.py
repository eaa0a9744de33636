"""The relicore command."""

from relicore.cli._main import main

__all__ = ["main"]
