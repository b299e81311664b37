"""Tasks for an ensemble, done here or on a Dask cluster.

The cluster's workers need the package, and the files under the same paths.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from threading import get_ident
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import uuid4

import numpy as np

from pulse_bmi.clock import Progress
from pulse_bmi.config.paths import with_paths
from pulse_bmi.errors import PulseError
from pulse_bmi.progress import Pace
from pulse_bmi.variables import Floats, Ints
from .compiler.exchange import SUM_ROWS, Recorded, Scores
from .compiler.tiles import LANES, Narrow, OneVector
from .inputs import Inputs
from .layout import aligned, by_member, in_lanes
from .perturbations import Perturbation
from .run import Run

if TYPE_CHECKING:
    from distributed import Client

_PARTS_PER_THREAD = 2


@dataclass(frozen=True)
class Task:
    """A stretch to run, with the rows to keep as series, or the gauges to score."""

    stop: int
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    scores: Scores | None = None  # without its sums
    switches: tuple[str, ...] = ()  # of `Structure.shortcuts`; the run is then fit for nothing else

    def do(self, run: Run, progress: Progress | None = None) -> tuple[Floats, Floats]:
        """Return the series as (member, step, row) and the sums as (member, gauge, sum).

        Both have the spare lanes as further members.
        """
        for switch in self.switches:
            run.put(switch, np.ones(1))
        (tiles, _, width), steps = run.values.shape, self.stop - run.index
        rows, scores = self.rows.astype(np.uintp), None
        series = np.empty((tiles, steps, len(rows), width))
        sums = aligned((tiles, len(self.scores.starts) - 1 if self.scores else 0, SUM_ROWS, LANES))
        by_step = series.reshape(tiles, steps, len(rows) * width)
        for first, stop in Pace(steps, progress).pieces(steps):
            if self.scores:
                left = self.scores._replace(observed=self.scores.observed[first:])
                scores = [left._replace(sums=tile.ravel()) for tile in sums]
            run.advance(stop - first, [Recorded(tile[first:], rows) for tile in by_step], scores)
        return by_member(series), by_member(sums[:, :, 1:, :width])


@contextmanager
def connected(address: str | None) -> "Iterator[Client | None]":
    """Give a Dask client for the time of a block, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise PulseError("A scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError, TypeError) as error:
        raise PulseError(
            f"{address}: no Dask scheduler answers ({error}). Check the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise PulseError(f"{address}: the scheduler has no workers. Start some.") from None
        yield client


@dataclass(frozen=True)
class _Source:
    """A set-up for the workers to open. They keep it open, and know it again by its key."""

    key: str
    config: dict[str, Any] = field(compare=False)


class Dispatcher:
    """Does tasks in this process, or with a client deals a run's members out over a cluster."""

    def __init__(self, inputs: Inputs, client: "Client | None") -> None:
        self._client = client
        # The key is new every time, so that no worker answers from files that have changed since.
        self._source = _Source(uuid4().hex, with_paths(inputs.setup)) if client else None

    def do(self, task: Task, run: Run, progress: Progress | None = None) -> tuple[Floats, Floats]:
        """Return the series as (member, step, row) and the sums as (member, gauge, sum)."""
        if not self._client:
            series, sums = task.do(run, progress)
            return series[: run.count], sums[: run.count]
        threads = max(1, sum(self._client.nthreads().values()))
        width, parts = LANES, threads * _PARTS_PER_THREAD
        if len(run.values) < threads:  # so that every thread has some members
            width, parts = (OneVector if run.structure.stages.solutes else Narrow).width, threads
        tiles, futures = math.ceil(run.count / width), []
        parts = min(parts, tiles)
        run.apply_changes()  # here, since a calibration leaves some out
        values = by_member(run.values)[: run.count]
        for first, stop in pairwise(np.arange(parts + 1) * tiles // parts * width):
            perturbations = [p._replace(values=p.values[first:stop]) for p in run.perturbations]
            part = _Part(values[first:stop], perturbations, run.changes_applied_at, run.lean, width)
            futures.append(self._client.submit(_work, self._source, part, task, pure=False))
        values, series, sums = map(np.concatenate, zip(*self._client.gather(futures), strict=True))
        run.editor.stale = True  # some of what is derived holds for a whole tile
        run.values[:] = in_lanes(values, len(run.values), LANES)
        if progress:
            progress(task.stop, task.stop)
        return series, sums


class _Part(NamedTuple):
    """Some of a run's members, as a worker needs them."""

    values: Floats  # (member, row)
    perturbations: Sequence[Perturbation]
    changes_applied_at: int | None
    lean: bool
    width: int


def _work(source: _Source, part: _Part, task: Task) -> list[Floats]:
    """Do a task on a worker. Returns the new values, the series and the sums, all by member."""
    inputs = _inputs(source, get_ident())
    run = Run(inputs, len(part.values), part.perturbations, 1, part.lean, part.width)
    run.values[:] = in_lanes(part.values, len(run.values), part.width)
    run.changes_applied_at = part.changes_applied_at
    results = task.do(run)
    return [result[: run.count] for result in (by_member(run.values), *results)]


@lru_cache(maxsize=32)
def _inputs(source: _Source, thread: int) -> Inputs:
    return Inputs(source.config)
