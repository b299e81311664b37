"""Jobs for an ensemble, done here or on a Dask cluster.

Its workers need the package, and the files under the same paths.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from threading import get_ident
from typing import Any
from uuid import uuid4

import numpy as np

from pulse_bmi.clock import Progress
from pulse_bmi.config.paths import with_paths
from pulse_bmi.errors import PulseError
from pulse_bmi.progress import Pace
from pulse_bmi.variables import Floats, Ints
from .compiler.exchange import SUM_ROWS, Scores, Series
from .compiler.tiles import LANES, Narrow, OneVector
from .inputs import Inputs
from .layout import aligned, by_member, in_lanes
from .perturbations import Perturbation
from .run import Run

_TASKS_PER_THREAD = 2


@dataclass(frozen=True)
class Task:
    """Run to a step, and keep some rows as series, or only sums for the criteria."""

    stop: int
    rows: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    scores: Scores | None = None  # without its sums
    switches: tuple[
        str, ...
    ] = ()  # of `Structure.shortcuts`; they leave the run fit for nothing else

    def do(self, run: Run, progress: Progress | None = None) -> tuple[Floats, Floats]:
        """(member, step, row) and (member, gauge, sum), with the spare lanes."""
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
            run.advance(stop - first, [Series(tile[first:], rows) for tile in by_step], scores)
        return by_member(series), by_member(sums[:, :, 1:, :width])


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client, or None without an address."""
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
    key: str
    config: dict[str, Any] = field(compare=False)


class Dispatcher:
    """With a client, it deals a run's members out over the cluster."""

    def __init__(self, inputs: Inputs, client: Any) -> None:
        self._client = client
        # The key is new every time, so that no worker answers from files that have changed since.
        self._source = _Source(uuid4().hex, with_paths(inputs.setup)) if client else None

    def do(self, job: Task, run: Run, progress: Progress | None = None) -> tuple[Floats, Floats]:
        """(member, step, row) and (member, gauge, sum)."""
        if not self._client:
            series, sums = job.do(run, progress)
            return series[: run.count], sums[: run.count]
        threads = max(1, sum(self._client.nthreads().values()))
        is_narrow = len(run.values) < threads
        width = (
            (OneVector if run.structure.stages.solutes else Narrow).width if is_narrow else LANES
        )
        tiles, futures = -(-run.count // width), []
        tasks = min(tiles, threads if is_narrow else threads * _TASKS_PER_THREAD)
        run.apply_changes()  # here, since a calibration leaves some out
        moment = run.index, run.changes_applied_at, run.lean
        values = by_member(run.values)[: run.count]
        for first, stop in pairwise(np.arange(tasks + 1) * tiles // tasks * width):
            perturbations = [p._replace(values=p.values[first:stop]) for p in run.perturbations]
            arguments = self._source, width, values[first:stop], moment, perturbations, job
            futures.append(self._client.submit(_work, *arguments, pure=False))
        values, series, sums = map(np.concatenate, zip(*self._client.gather(futures), strict=True))
        run.values[:], run.index = in_lanes(values, len(run.values), LANES), job.stop
        run.editor.stale = True  # some of what is derived holds for a whole tile
        if progress:
            progress(job.stop, job.stop)
        return series, sums


def _work(
    source: _Source,
    width: int,
    values: Floats,
    moment: tuple[int, int | None, bool],
    perturbations: Sequence[Perturbation],
    job: Task,
) -> list[Floats]:
    """Takes the values and gives them back, with the job's results, all by member."""
    run = Run(_inputs(source, get_ident()), len(values), perturbations, 1, moment[2], width)
    tiles = len(run.values)
    run.values[:], run.index, run.changes_applied_at = in_lanes(values, tiles, width), *moment[:2]
    results = job.do(run)
    return [result[: run.count] for result in (by_member(run.values), *results)]


@lru_cache(maxsize=32)
def _inputs(source: _Source, thread: int) -> Inputs:
    return Inputs(source.config)
