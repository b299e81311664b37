"""CMA-ES in the unit cube."""

import numpy as np
from cmaes import CMA

from pulse_bmi.blas import one_blas_thread
from pulse_bmi.variables import Floats
from .scales import Scales

_SPREAD = 0.2  # the standard deviation of the first generation, on the scales
# A search ends when its median misfit is this close to the least: relatively, and absolutely.
_TOLERANCE, _PERFECT = 1e-3, 1e-9
_SAME = 0.01  # two searches whose misfits are this close have found the same
_MOST_SEARCHES = 4
_PULL = 0.01
_OUTSIDE = 0.3  # the cost of lying a whole scale beyond a bound, as a share of the misfit
_WORST = 1e30


class Strategy:
    """A search that is asked for a generation and told its merits. `best` is no worse than `start`.

    A search may end in a lesser optimum, so it begins again until two have found the best so far.
    Each sets out from `centre`, and a misfit counts 1 + `_PULL` times its squared distance from
    there, so that what the data hardly decide stays near it.
    """

    def __init__(self, start: Floats, centre: Floats, scales: Scales, size: int, seed: int) -> None:
        self._scales, self._size = scales, size
        self._centre, self._random = scales.from_unit(centre), np.random.default_rng(seed)
        self.best = self._start = start
        self.misfit, self.finished = _WORST, False
        self._ends: list[float] = []  # the least misfit of each search
        self._least = _WORST  # the least misfit of the present search
        self._begin()

    @property
    def converged(self) -> bool:
        """Whether the best is from a search that has ended."""
        return self.misfit in self._ends

    @one_blas_thread()
    def ask(self) -> Floats:
        """Return the next generation. The very first one includes the start."""
        self._asked = np.array([self._cma.ask() for _ in range(self._size)])
        self._points = self._scales.to_unit(self._asked.clip(0, 1))
        if not (self._cma.generation or self._ends):
            self._asked[0], self._points[0] = self._scales.from_unit(self.best), self.best
        return self._points

    @one_blas_thread()
    def tell(self, merits: Floats) -> None:
        """Learn from the merits of the last generation, and begin anew if the search has ended."""
        inside = self._asked.clip(0, 1)
        misfits = np.minimum(np.nan_to_num(1 - merits, nan=_WORST), _WORST)
        if not (self._cma.generation or self._ends):
            self._at_start = misfits[0]
        unpenalised = misfits
        misfits = misfits * (1 + _PULL * ((inside - self._centre) ** 2).sum(axis=1))
        winner = misfits.argmin()
        least = misfits[winner]
        if least < self.misfit:
            is_better = unpenalised[winner] < self._at_start
            self.best, self.misfit = self._points[winner] if is_better else self._start, least
        self._least = min(self._least, least)

        # A search that lags behind the earlier ones ends when it equals them, or cannot catch up.
        behind = self._least - min(self._ends, default=np.inf)
        limit = _TOLERANCE * least if behind < 0 else max(_SAME * least, behind) / 2
        if least < _WORST and np.median(misfits) - least <= limit + _PERFECT:
            self._ends.append(self._least)
            agreeing = sum(end <= self.misfit * (1 + _SAME) + _PERFECT for end in self._ends)
            self.finished = agreeing > 1 or len(self._ends) == _MOST_SEARCHES
            self._least = _WORST
            self._begin()
        elif self._size == self._cma.population_size:
            misfits += _OUTSIDE * least * ((self._asked - inside) ** 2).sum(axis=1)
            self._cma.tell(list(zip(self._asked, misfits.tolist(), strict=True)))

    def _begin(self) -> None:
        seed, size = int(self._random.integers(2**31)), max(self._size, 4)
        self._cma = CMA(self._centre.copy(), _SPREAD, seed=seed, population_size=size)
