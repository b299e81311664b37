"""A network in bundles of subbasins, each of which takes many steps while it is in the cache.

Water runs only from a bundle to later ones. So a thread takes a block of steps through all of them,
and another follows one bundle behind with the next block.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, pairwise
from threading import Event, Semaphore

import numpy as np

from pulse_bmi.clock import blocks
from pulse_bmi.forcing.provider import Forcing
from .bundling import Bundling
from .compiler import loops
from .compiler.exchange import Block, Recorded, copy_columns
from .compiler.jit import IN_PYTHON, entry_point
from .compiler.network import Links
from .compiler.tiles import LANES, Position, Positions, Tile
from .layout import aligned
from .values import RunValues

_BLOCK_VALUES = 2**22  # of each forcing
_BLOCK_STEPS = 16, 160  # enough to be worth a call, and few enough for a bundle's to stay cached


def can_bundle(run: RunValues, recorded_rows: Positions) -> bool:
    """Tell whether a run can take its coming steps in bundles."""
    if not run.is_single or IN_PYTHON or not run.inputs.bundling:
        return False
    # The lanes of a bundle keep their temperatures at the same steps.
    lacks_temperature, count = np.isnan(run.views["tas"]), run.views["temp_count"]
    is_alike = np.ptp(count) == 0 and (lacks_temperature.all() or not lacks_temperature.any())
    return bool(is_alike) and run.inputs.bundling.has(recorded_rows)


def advance_in_bundles(
    run: RunValues, whole: Tile, forcing: Forcing, steps: range, recorded: Recorded, threads: int
) -> bool:
    """Take steps that are neither the first after an edit nor the last before a look at the run.

    If a balance breaks, or anything is raised on the way, the run stays as it was.
    """
    bundling = run.inputs.bundling
    assert bundling
    pipeline = _Pipeline(bundling, bundling.split(whole), forcing, recorded, steps.start)
    longest = int(np.clip(_BLOCK_VALUES // bundling.subbasins.size, *_BLOCK_STEPS))
    rounds = math.ceil(len(steps) / (longest * threads))
    count = min(rounds * threads, math.ceil(len(steps) / _BLOCK_STEPS[0]))
    pieces = list(blocks(steps.start, steps.stop, math.ceil(len(steps) / count)))
    # A block of steps may read its forcing, or enter a bundle, when the one before it has left.
    turns = len(pipeline.tiles) + 1
    permits = [Semaphore(turns), *(Semaphore(0) for _ in pieces)]
    with ThreadPoolExecutor(threads) as pool:
        try:
            list((map if threads == 1 else pool.map)(pipeline.take, pieces, pairwise(permits)))
            is_done = not pipeline.ended.is_set()
        finally:
            pipeline.ended.set()
            for semaphore in permits:  # also for the successors of blocks that were cancelled
                semaphore.release(turns)
    if is_done:
        try:
            run.steps_taken[:] += 0.5  # until the joining brings the bundles' clock
            bundling.join(pipeline.tiles, whole)
        except BaseException:
            bundling.join(pipeline.tiles, whole)
            raise
    return is_done


class _Pipeline:
    """The bundles of a network, through which threads take blocks of steps one behind another."""

    def __init__(
        self,
        bundling: Bundling,
        tiles: list[Tile],
        forcing: Forcing,
        recorded: Recorded,
        first: int,
    ) -> None:
        self.tiles, self.ended = tiles, Event()
        self._bundling, self._forcing = bundling, forcing
        self._recorded, self._first = recorded, first
        self._layers = [*list(forcing.renewed)[: forcing.varying], *forcing.shown]
        self._rows = bundling.rows_of(self._layers)
        self._held = bundling.rows_of([*chain(*forcing.held.items())]).reshape(-1, 2)
        self._cells = bundling.cells(recorded.rows)
        self._kernel = loops.of_bundles(bundling.stages)

    def take(self, piece: tuple[int, int], permits: tuple[Semaphore, Semaphore]) -> None:
        """Take a block of steps through all bundles, each after the block before it."""
        try:
            self._take(*piece, *permits)
        except BaseException:
            self.ended.set()
            raise
        finally:
            permits[1].release(len(self.tiles) + 1)

    def _take(self, first: int, stop: int, mine: Semaphore, next_one: Semaphore) -> None:
        bundling, forcing, clock = self._bundling, self._forcing, self._forcing.clock
        steps, varying = stop - first, forcing.varying
        mine.acquire()
        if self.ended.is_set():
            return
        layers = [
            np.require(forcing.layer(n, first, stop + 1), float, ["C", "W"]) for n in self._layers
        ]
        next_one.release()

        given = aligned((steps + 1, len(layers) * LANES))
        lanes = np.arange(given.shape[1], dtype=Position).reshape(-1, LANES)
        dates = clock.dates(first, stop)
        block = Block(given, self._rows, varying, varying, self._held, first, dates, clock.dt)
        results = self._recorded.values[first - self._first : stop - self._first]
        room = aligned((steps * LANES * max(len(cells.rows) for cells in self._cells),))
        flows = np.zeros((bundling.junctions, steps | 1))
        copy = entry_point(copy_columns, given, lanes.ravel(), given, lanes.ravel())
        for layer, to in zip(layers, lanes, strict=True):
            given[:, to] = layer[:, :1]  # which stays if it is the only column
        for t, tile in enumerate(self.tiles):
            for layer, to in zip(layers, lanes, strict=True):
                if layer.shape[1] > 1:
                    copy(given, to, layer, bundling.subbasins[t])
            rows, columns, cells = self._cells[t]
            recorded = Recorded(room[: steps * len(rows) * LANES].reshape(steps, -1), rows)
            call = tile, block, recorded, None, None, Links(flows, *bundling.links[t]), 0, steps, 0
            kernel = entry_point(self._kernel, *call)
            mine.acquire()
            if self.ended.is_set() or not kernel(*call):
                self.ended.set()
                return
            next_one.release()
            copy(results, columns, recorded.values, cells)
