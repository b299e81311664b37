"""Calibration, sensitivity analysis, files for PEST, and batches of catchments."""

from pulse_bmi.analysis.batches import batch
from pulse_bmi.analysis.calibration import calibrate
from pulse_bmi.analysis.outcome import Calibrated
from pulse_bmi.analysis.pest import run_for_pest, write_pest
from pulse_bmi.analysis.sensitivities import sensitivity

__all__ = ["Calibrated", "batch", "calibrate", "run_for_pest", "sensitivity", "write_pest"]
