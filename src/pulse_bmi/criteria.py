"""Criteria of fit. All follow from sums, so no computed series has to be kept."""

from typing import Literal, NamedTuple

import numpy as np

from pulse_bmi.variables import Floats


class Criterion(NamedTuple):
    """The description of one criterion of fit, such as the Nash-Sutcliffe efficiency.

    A perfect fit has an efficiency of 1, which is the most, a ratio of 1, and an error of 0.
    A statistic describes one series, and cannot be an objective.
    """

    kind: Literal["efficiency", "ratio", "error", "statistic"]
    units: str  # when it is applied to discharge
    description: str


# The criteria of the thesis's table 11, with its names for them in brackets.
_OF_THESIS = {
    "n_obs": Criterion("statistic", "1", "Number of steps compared (n)"),
    "mean_com": Criterion("statistic", "mm d-1", "Mean of the computed discharge (medcom)"),
    "mean_obs": Criterion("statistic", "mm d-1", "Mean of the observed discharge (medobs)"),
    "mean_diff": Criterion("error", "mm d-1", "Mean difference, computed minus observed (meddif)"),
    "mae": Criterion("error", "mm d-1", "Mean absolute error (medfel)"),
    "ratio": Criterion("ratio", "1", "Computed over observed mean (com/obs)"),
    "mse": Criterion("error", "mm2 d-2", "Mean square error (mkvfel)"),
    "var_com": Criterion("statistic", "mm2 d-2", "Variance of the computed discharge (varcom)"),
    "var_obs": Criterion("statistic", "mm2 d-2", "Variance of the observed discharge (varobs)"),
    "r2": Criterion("efficiency", "1", "Nash-Sutcliffe efficiency (r2)"),
    "corr": Criterion("efficiency", "1", "Correlation coefficient (corrc)"),
    "rl": Criterion("efficiency", "1", "Efficiency by absolute errors (rl)"),
    "acc_diff": Criterion("error", "mm", "Accumulated difference over the steps compared"),
}
# The further criteria that an ensemble computes.
_FURTHER = {
    "nse": Criterion("efficiency", "1", "The same as r2"),
    "rmse": Criterion("error", "mm d-1", "Root of the mean square error"),
    "kge": Criterion(
        "efficiency", "1", "Kling-Gupta efficiency, from corr, kge_alpha and kge_beta"
    ),
    "kge_alpha": Criterion("ratio", "1", "Computed over observed standard deviation"),
    "kge_beta": Criterion("ratio", "1", "The same as ratio"),
    "log_nse": Criterion(
        "efficiency", "1", "NSE of the logarithms, after adding 1 % of the observed mean"
    ),
    "volume_error": Criterion("error", "1", "Computed minus observed volume, over the observed"),
    "weighted_nse": Criterion(
        "efficiency", "1", "NSE with each step weighted by its observed value"
    ),
    "peak_nse": Criterion(
        "efficiency", "1", "NSE at observed peaks: over 3 times the mean, and highest within 7 days"
    ),
}
_ALL = _OF_THESIS | _FURTHER
CRITERIA = {name: (c.units, c.description) for name, c in _OF_THESIS.items()}
MORE_CRITERIA = {name: (c.units, c.description) for name, c in _FURTHER.items()}
MIXES = {"balanced": {"nse": 2 / 3, "log_nse": 1 / 3}}  # objectives that have a name
SHOWN = ["nse", "kge", "log_nse", "volume_error"]  # in the summaries of a calibration
OBJECTIVES = [*(name for name, c in _ALL.items() if c.kind != "statistic"), *MIXES]
# Sums over the steps, of computed values c and observed o, each less the observed mean.
# The error e is c - o.
SUMS = ("c", "c*c", "c*o", "e*e", "|e|", "observed*e*e", "e*e at peaks", "e*e of logarithms")
OBSERVED = ("value", "value less the mean", "is a peak", "offset", "logarithm with the offset")
FREQUENCIES = (1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95)  # of exceedance, in %
LOG_OFFSET = 0.01  # of the observed mean
_PEAK_DAYS, _PEAK_TIMES_MEAN = 7, 3


class Fit:
    """The thesis's criteria for series of shape (step, gauge), added up block by block.

    `rl` measures distances from the observed mean, so that mean has to be known beforehand.
    Summing around it also keeps the variances accurate.
    """

    def __init__(self, observed_mean: Floats) -> None:
        self._centre = observed_mean
        self._sums = np.zeros((8, len(observed_mean)))

    def add(self, computed: Floats, observed: Floats) -> None:
        """Add a block of steps. Those without an observation do not count."""
        present = ~np.isnan(observed)
        com = np.where(present, computed - self._centre, 0.0)
        obs = np.where(present, observed - self._centre, 0.0)
        error = com - obs
        terms = (present, obs**2, abs(obs), com, com**2, com * obs, error**2, abs(error))
        self._sums += [term.sum(axis=0) for term in terms]

    def criteria(self, dt: float) -> dict[str, Floats]:
        """Return each criterion by gauge. `dt` is the step in days."""
        return _finite_or_nan(_thesis_criteria(self._centre, self._sums[:3], self._sums[3:], dt))


class ObservedTable:
    """Observations as (step, gauge), NaN where there are none, ready for an ensemble's kernel."""

    def __init__(self, values: Floats, dt: float) -> None:
        self._dt, present = dt, ~np.isnan(values)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._mean = _mean(values)
            centred = values - self._mean
            offset = np.broadcast_to(self._mean * LOG_OFFSET, values.shape)
            logarithms = np.log(values + offset)
            is_high = values > _PEAK_TIMES_MEAN * self._mean
            peaks = is_high & _is_highest(values, round(_PEAK_DAYS / dt))
            self._of_observed = np.array(
                [np.nansum(term, axis=0) for term in (present, centred**2, abs(centred))]
            )
            at_peaks = np.where(peaks, values, np.nan)
            squares = (  # the denominators of weighted_nse, peak_nse and log_nse
                values * centred**2,
                (at_peaks - _mean(at_peaks)) ** 2,
                (logarithms - _mean(logarithms)) ** 2,
            )
            self._spreads = [np.nansum(terms, axis=0) for terms in squares]
        self.table: Floats = np.stack([values, centred, peaks, offset, logarithms], axis=2)

    def criteria(self, sums: Floats) -> dict[str, Floats]:
        """Return each criterion as (member, gauge), from `SUMS` as (sum, member, gauge)."""
        values = _thesis_criteria(self._mean, self._of_observed, sums[:5], self._dt)
        with np.errstate(divide="ignore", invalid="ignore"):
            alpha, beta = np.sqrt(values["var_com"] / values["var_obs"]), values["ratio"]
            weighted, peak, log = (
                1 - errors / spread for errors, spread in zip(sums[5:], self._spreads, strict=True)
            )
            values |= {
                "nse": values["r2"],
                "rmse": np.sqrt(values["mse"]),
                "kge": 1 - np.sqrt((values["corr"] - 1) ** 2 + (alpha - 1) ** 2 + (beta - 1) ** 2),
                "kge_alpha": alpha,
                "kge_beta": beta,
                "log_nse": log,
                "volume_error": beta - 1,
                "weighted_nse": weighted,
                "peak_nse": peak,
            }
        return _finite_or_nan(
            {name: np.broadcast_to(x, sums.shape[1:]) for name, x in values.items()}
        )


def exceeded(computed: Floats, observed: Floats) -> Floats:
    """Return the values that both series exceed with `FREQUENCIES`, as (series, frequency).

    Only the steps that have an observation count.

    >>> exceeded(np.arange(101.0), np.arange(101.0) * 2)[:, :3].tolist()
    [[99.0, 98.0, 95.0], [198.0, 196.0, 190.0]]
    """
    pairs = np.array([computed, observed])[:, ~np.isnan(observed)]
    return np.percentile(pairs, 100 - np.array(FREQUENCIES), axis=1).T


def exceedance_error(computed: Floats, observed: Floats) -> float:
    """Return Bloemen's S*: the root mean square difference at equal frequencies."""
    return float(np.sqrt(np.mean(np.subtract(*exceeded(computed, observed)) ** 2)))


def merit(name: str, values: Floats) -> Floats:
    """Turn a criterion's values so that more is better and a perfect fit has 1."""
    kind = _ALL[name].kind if name in _ALL else None
    if kind == "ratio":
        return 1 - abs(values - 1)
    return 1 - abs(values) if kind == "error" else values


def _thesis_criteria(
    centre: Floats, of_observed: Floats, sums: Floats, dt: float
) -> dict[str, Floats]:
    """Return the thesis's criteria from sums around the observed mean, `centre`."""
    count = of_observed[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        var_obs, spread = of_observed[1:] / count
        bias, square, covariance, mse, mae = sums / count
        var_com = np.maximum(square - bias**2, 0.0)
        varies = var_obs > (1e-12 * centre) ** 2  # more than the mean's rounding
        return {
            "n_obs": count,
            "mean_com": centre + bias,
            "mean_obs": centre,
            "mean_diff": bias,
            "mae": mae,
            "ratio": 1.0 + bias / centre,
            "mse": mse,
            "var_com": var_com,
            "var_obs": var_obs,
            "r2": np.where(varies, 1.0 - mse / var_obs, np.nan),
            "corr": np.where(varies, covariance / np.sqrt(var_obs * var_com), np.nan),
            "rl": np.where(varies, 1.0 - mae / spread, np.nan),
            "acc_diff": bias * count * dt,
        }


def _finite_or_nan(values: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.where(np.isfinite(x), x, np.nan) for name, x in values.items()}


def _mean(values: Floats) -> Floats:
    return np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0)


def _is_highest(values: Floats, reach: int) -> np.ndarray:
    """Return whether each value is the highest within `reach` steps on either side."""
    from scipy.ndimage import maximum_filter1d  # here, since a coupler needs no scipy

    known = np.nan_to_num(values, nan=-np.inf)
    return values == maximum_filter1d(known, 2 * reach + 1, axis=0, mode="nearest")
