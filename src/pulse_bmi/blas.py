"""A limit of one thread on BLAS. On our small matrices more gain nothing, and then spin idly."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

_LOCK = threading.RLock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run a block with one BLAS thread. Keep it short, since our own threads take turns in it.

    Some libraries have one limit for the process and others one for each thread. Only a limit that
    is lifted before the next is set leaves both kinds as they were.
    """
    with _LOCK, _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> ThreadpoolController:
    """Return the controller of numpy's and scipy's BLAS."""
    import_module("scipy.linalg")  # which has a BLAS of its own. Only those loaded are found
    return ThreadpoolController()
