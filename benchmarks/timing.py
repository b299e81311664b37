"""Timing beside a peer. The two take turns, so that a busy machine slows both alike."""

import statistics
import time
import tracemalloc
from collections.abc import Callable

Prepare = Callable[[], Callable[[], object]]  # does the untimed set-up, returns what is timed


def race(ours: Prepare, peer: Prepare, rounds: int) -> tuple[float, float, float]:
    """The median seconds of each, and the median of the peer's time over ours."""

    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    # All set-up comes first: in between, it would empty the processor's caches for one side only.
    pairs = [(ours(), peer()) for _ in range(rounds + 1)]
    times = [(seconds(own), seconds(other)) for own, other in pairs][1:]  # the first compiles
    return (
        statistics.median(own for own, _ in times),
        statistics.median(other for _, other in times),
        statistics.median(other / own for own, other in times),
    )


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
