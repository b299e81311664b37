"""What a calibration found."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pulse_bmi.config import Setup
from pulse_bmi.criteria import SHOWN
from pulse_bmi.text import html


@dataclass(frozen=True, repr=False)
class Findings:
    """The fields of `Calibrated`, which explains them. Figures and reports are made of these."""

    config: dict[str, Any]
    objective: float
    runs: int
    parameters: pd.DataFrame
    criteria: pd.DataFrame
    series: pd.DataFrame
    notes: list[str]
    warnings: list[str]
    setup: Setup  # as it was before the calibration
    correlations: pd.DataFrame | None = None
    samples: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<Calibrated {self.config['name']!r}: {self.objective:.4f} in {self.runs:,} runs>"

    def _repr_html_(self) -> str:
        title = f"{self.config['name']}: objective {self.objective:.4f} after {self.runs:,} runs"
        return (
            html.frame(title, self.criteria[SHOWN], ".3f")
            + html.frame("Parameters", self.parameters)
            + html.remarks("Warnings", self.warnings)
        )
