"""The `pulse-bmi` command."""

from pulse_bmi.cli.commands import main

__all__ = ["main"]
