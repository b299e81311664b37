"""Gauss-Marquardt-Levenberg in the unit cube, with SVD truncation and Tikhonov regularisation.

Like PEST it tries many Marquardt lambdas at once, and all derivatives too: an ensemble each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pulse_bmi.blas import one_blas_thread
from pulse_bmi.clock import Progress
from pulse_bmi.variables import Floats

ITERATIONS = 100
_HOPS, _HOP_ITERATIONS = 12, 25
_INCREMENT = 1e-5
# Marquardt's lambdas, relative to the square of the largest singular value.
_LAMBDAS = np.concatenate([[0.0], np.logspace(-12, 2, 29)])
_SMALLEST_GAIN = 1e-7
_RESOLVED = 0.99  # the share of a parameter that has to lie in the directions that were kept


class Estimate(NamedTuple):
    """The point of least squares, and how well the data determine it."""

    point: Floats
    errors: Floats  # standard errors, NaN for what the data do not determine
    correlations: Floats
    converged: bool


def runs_for(iterations: int, parameters: int) -> int:
    """Return the runs that some iterations take, with the start and the final derivatives."""
    return 1 + iterations * (2 * parameters + len(_LAMBDAS)) + 2 * parameters


def minimise(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    regularisation: float,
    truncation: float,
    runs: int | None,
    progress: Progress,
) -> Estimate:
    """Minimise |residuals|**2 + regularisation * |point - start|**2.

    `residuals` maps (point, parameter) to (point, residual).
    """
    root = np.sqrt(regularisation)

    def misfits(points: Floats) -> Floats:
        return np.hstack([residuals(points), root * (points - start)])

    fixed, with_one = runs_for(0, len(start)), runs_for(1, len(start))
    iterations = max(1, (runs - fixed) // (with_one - fixed)) if runs else ITERATIONS
    point, converged = start, False
    misfit = misfits(point[np.newaxis])[0]
    for iteration in range(iterations):
        trials = _upgrades(point, misfit, _jacobian(misfits, point), truncation)
        tried = misfits(trials)
        sums = (tried**2).sum(axis=1)
        with one_blas_thread():
            best, before = int(sums.argmin()), misfit @ misfit
        if sums[best] < before:
            point, misfit = trials[best], tried[best]
        progress(iteration + 1, iterations)
        converged = bool(sums[best] >= before * (1 - _SMALLEST_GAIN))
        if converged:
            break
    errors = _uncertainty(_jacobian(misfits, point), misfit[: -len(start)], truncation)
    return Estimate(point, *errors, converged)


def hop(
    residuals: Callable[[Floats], Floats], best: Floats, truncation: float, seed: int
) -> Floats:
    """Descend from a point, then repeatedly from the best with its least certain half redrawn.

    This is basin hopping. A search can end where a process has closed up, such as a layer without
    thickness. That shows as parameters with large standard errors.
    """
    random, runs = np.random.default_rng(seed), runs_for(_HOP_ITERATIONS, len(best))
    start, lowest, uncertain = best, np.inf, np.arange(0)
    for _ in range(_HOPS):
        found = minimise(residuals, start, 0.0, truncation, runs, lambda done, total: None)
        if (misfit := (residuals(found.point[np.newaxis]) ** 2).sum()) < lowest:
            best, lowest = found.point, misfit
            uncertain = np.argsort(found.errors)[len(best) // 2 :]  # NaN comes last
        start = best.copy()
        start[uncertain] = random.random(len(uncertain))
    return best


def _jacobian(misfits: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Return the derivatives by central differences, which turn one-sided at a bound."""
    moves = _INCREMENT * np.eye(len(point))
    above, below = np.clip(point + moves, 0, 1), np.clip(point - moves, 0, 1)
    high, low = np.split(misfits(np.vstack([above, below])), 2)
    return (high - low).T / np.diag(above - below)


@one_blas_thread()
def _upgrades(point: Floats, misfit: Floats, jacobian: Floats, truncation: float) -> Floats:
    """Return a new point for each lambda. A parameter that presses on its bound is held there."""
    descent = -jacobian.T @ misfit
    is_held = ((point <= 0) & (descent < 0)) | ((point >= 1) & (descent > 0))
    left, singular, right = _truncated_svd(np.where(is_held, 0.0, jacobian), truncation)
    damping = _LAMBDAS[:, np.newaxis] * singular.max(initial=0) ** 2
    steps = -(singular / (singular**2 + damping) * (left.T @ misfit)) @ right
    return np.clip(point + np.where(is_held, 0.0, steps), 0, 1)


@one_blas_thread()
def _uncertainty(jacobian: Floats, residuals: Floats, truncation: float) -> tuple[Floats, Floats]:
    """Return the standard errors and the correlations, with NaN for what is undetermined."""
    _, singular, right = _truncated_svd(jacobian, truncation)
    variance = residuals @ residuals / max(1, len(residuals) - len(singular))
    unscaled = (right.T / singular**2) @ right
    spread = np.where((right**2).sum(axis=0) > _RESOLVED, np.sqrt(np.diag(unscaled)), np.nan)
    return np.sqrt(variance) * spread, unscaled / np.outer(spread, spread)


def _truncated_svd(matrix: Floats, truncation: float) -> tuple[Floats, Floats, Floats]:
    """Return the SVD, without singular values below `truncation` times the largest."""
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    kept = singular > truncation * singular[0]
    return left[:, kept], singular[kept], right[kept]
