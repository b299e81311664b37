"""Advancing the tiles of an ensemble, each a group of its members, on one core or on several."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import RLock

from .values import RunValues


def advance_tiles(run: RunValues, advance: Callable[[int], None], threads: int) -> None:
    """Call `advance` once with each tile's number. After an interrupt, the rest catch up first."""
    tiles, index = range(len(run.values)), run.index
    locks = [RLock() for _ in tiles]

    def advance_once(tile: int) -> None:
        with locks[tile]:
            if run.steps_taken.item(tile, 0) == index:
                advance(tile)

    try:
        if threads == 1:
            for tile in tiles:
                advance(tile)
        else:
            with ThreadPoolExecutor(min(threads, len(tiles))) as pool:
                list(pool.map(advance_once, tiles))
    except BaseException:
        for tile in tiles:
            advance_once(tile)
        raise


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
