"""Many members of one set-up, stepped together."""

from pulse_bmi.ensemble.interface import Ensemble

__all__ = ["Ensemble"]
