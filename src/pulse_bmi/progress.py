"""Long work in short pieces, so that it can tell how far it is and answer Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from pulse_bmi.clock import Progress

Listener = Callable[[str, float, float], object]  # takes a title, the work done and the total
_SECONDS = 0.5  # that a piece should take
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send a listener the progress of each part of a job, such as a spin-up, during the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tell(title: str, done: float, total: float) -> None:
    """Report the progress of a part of a job, if anything is listening."""
    if listener := _listener.get():
        listener(title, done, total)


class Pace:
    """Cuts steps into pieces of about half a second, and reports the progress between them.

    It times the steps as it goes, since a lake's may cost ten thousand times the usual.
    """

    def __init__(self, total: int, progress: Progress | None, fewest: int = 1) -> None:
        self._total, self._progress, self._fewest = total, progress, fewest
        self._done, self._size, self._told_at = 0, fewest, monotonic()

    def pieces(self, steps: int) -> Iterator[tuple[int, int]]:
        """Yield (first, stop) for the next steps, counted from 0. No result may depend on a cut."""
        first = 0
        while first < steps:
            stop, began = min(first + self._size, steps), monotonic()
            yield first, stop
            taken, now = stop - first, monotonic()
            self._size = max(self._fewest, int(taken * _SECONDS / max(now - began, 1e-6)))
            self._done, first = self._done + taken, stop
            if self._progress and (stop == steps or now - self._told_at > _SECONDS / 2):
                self._progress(self._done, self._total)
                self._told_at = now
