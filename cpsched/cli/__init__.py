"""The `cpsched` command."""

from cpsched.cli.app import main

__all__ = ["main"]
