"""The validated set-up of a simulation."""

from pulse_bmi.config.load import ConfigSource, Setup, load_setup

__all__ = ["ConfigSource", "Setup", "load_setup"]
