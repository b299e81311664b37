"""The criteria of fit in table 11 of the thesis, added up block by block."""

import numpy as np

from pulse_bmi.variables import Floats

# Name: unit, description. The thesis's own names are in brackets.
CRITERIA = {
    "n_obs": ("1", "Number of steps compared (n)"),
    "mean_com": ("mm d-1", "Mean of the computed discharge (medcom)"),
    "mean_obs": ("mm d-1", "Mean of the observed discharge (medobs)"),
    "mean_diff": ("mm d-1", "Mean difference, computed minus observed (meddif)"),
    "mae": ("mm d-1", "Mean absolute error (medfel)"),
    "ratio": ("1", "Computed over observed mean (com/obs)"),
    "mse": ("mm2 d-2", "Mean square error (mkvfel)"),
    "var_com": ("mm2 d-2", "Variance of the computed discharge (varcom)"),
    "var_obs": ("mm2 d-2", "Variance of the observed discharge (varobs)"),
    "r2": ("1", "Nash-Sutcliffe efficiency (r2)"),
    "corr": ("1", "Correlation coefficient (corrc)"),
    "rl": ("1", "Efficiency by absolute errors (rl)"),
    "acc_diff": ("mm", "Accumulated difference over the steps compared"),
}


class Fit:
    """Sums over the steps that have an observation, for series of shape (step, gauge).

    `rl` measures distances from the observed mean, so that mean has to be known beforehand.
    Summing around it also keeps the variances accurate.
    """

    def __init__(self, observed_mean: Floats) -> None:
        self._centre = observed_mean
        self._sums = np.zeros((8, len(observed_mean)))

    def add(self, computed: Floats, observed: Floats) -> None:
        present = ~np.isnan(observed)
        com = np.where(present, computed - self._centre, 0.0)
        obs = np.where(present, observed - self._centre, 0.0)
        error = com - obs
        terms = (present, com, com**2, obs**2, com * obs, error**2, abs(error), abs(obs))
        self._sums += [term.sum(axis=0) for term in terms]

    def criteria(self, dt: float) -> dict[str, Floats]:
        """Every criterion, NaN where it is undefined. `dt` is the step in days."""
        count = self._sums[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            bias, square, var_obs, covariance, mse, mae, spread = self._sums[1:] / count
            var_com = np.maximum(square - bias**2, 0.0)
            varies = var_obs > (1e-12 * self._centre) ** 2  # more than the mean's rounding
            values = {
                "n_obs": count,
                "mean_com": self._centre + bias,
                "mean_obs": self._centre,
                "mean_diff": bias,
                "mae": mae,
                "ratio": 1.0 + bias / self._centre,
                "mse": mse,
                "var_com": var_com,
                "var_obs": var_obs,
                "r2": np.where(varies, 1.0 - mse / var_obs, np.nan),
                "corr": np.where(varies, covariance / np.sqrt(var_obs * var_com), np.nan),
                "rl": np.where(varies, 1.0 - mae / spread, np.nan),
                "acc_diff": bias * count * dt,
            }
        return {name: np.where(np.isfinite(x), x, np.nan) for name, x in values.items()}
