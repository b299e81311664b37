"""The `pulse-bmi` command."""

try:
    from .commands import main
except KeyboardInterrupt:  # as click answers it once the command has loaded
    raise SystemExit("\nAborted!") from None

__all__ = ["main"]
