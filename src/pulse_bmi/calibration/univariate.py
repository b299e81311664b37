"""Bloemen's search: one parameter at a time, with steps that shrink. It works in the unit cube."""

import numpy as np

from pulse_bmi.clock import Progress
from pulse_bmi.variables import Floats
from .search import Merit, Sampled

_STEPS = 0.1 * 0.25 ** np.arange(6)  # the step of each stage, as a share of the range
TRIALS = 20_000
_GAIN = 1e-5  # a round that gains less than this share of the misfit ends its stage


def one_at_a_time(
    merit: Merit, start: Floats, runs: int | None, seed: int, progress: Progress
) -> Sampled:
    """Move each parameter in turn: in the direction that last helped, or else in the other.

    All trials left in a round are scored together, and taken in turn up to the first success.
    That wastes those after it, so with a limit on `runs` only one parameter's are.
    """
    point, directions = start.copy(), np.full(len(start), -1.0)
    best, trials = float(np.nan_to_num(merit(point[np.newaxis])[0], nan=-np.inf)), 0
    left = runs - 1 if runs else np.inf
    for stage, step in enumerate(_STEPS):
        before = None
        while before is None or best - before > _GAIN * (1 - best):
            before, turn = best, 0
            while turn < len(point):
                onward = step * np.diag(directions)[turn:]
                moves = np.stack([onward, -onward], axis=1).reshape(-1, len(point))
                if runs:
                    if not left:
                        return Sampled(point[np.newaxis], np.array([best]), converged=False)
                    moves = moves[: int(min(2, left))]
                    left -= len(moves)
                candidates = np.clip(point + moves, 0, 1)
                merits = merit(candidates)
                better = np.flatnonzero(merits > best)
                trials += int(better[0]) + 1 if len(better) else len(moves)
                if not len(better):
                    turn += (len(moves) + 1) // 2
                    continue
                point, best = candidates[better[0]], float(merits[better[0]])
                turn += int(better[0]) // 2
                if better[0] % 2:  # the move backward
                    directions[turn] *= -1
                turn += 1
            if not runs and trials >= TRIALS:
                return Sampled(point[np.newaxis], np.array([best]), converged=False)
        progress(stage + 1, len(_STEPS))
    return Sampled(point[np.newaxis], np.array([best]))
