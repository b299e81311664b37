"""The machinery under both `Model` and `PulseBmi`."""

from pulse_bmi.engine.stepping import Engine

__all__ = ["Engine"]
