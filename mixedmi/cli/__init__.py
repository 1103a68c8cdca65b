"""The command line."""

from mixedmi.cli.entry import commands, main

__all__ = ["commands", "main"]
