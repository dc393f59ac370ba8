"""The command line."""

from funboot.cli.app import main

__all__ = ["main"]
