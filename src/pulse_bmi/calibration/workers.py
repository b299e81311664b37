"""Independent tasks on all cores. They are too much Python for threads, so these are processes.

The processes are loky's. Those of `multiprocessing` would fork a process that has threads, or else
run the user's script again in each.
"""

import logging
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread
from typing import TypeVar

from loky import ProcessPoolExecutor

from pulse_bmi.errors import PulseError

Result = TypeVar("Result")
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_SECONDS_TO_END = 5
_log = logging.getLogger("pulse_bmi")


def in_processes(
    tasks: Mapping[str, Callable[[], Result]],
    processes: int,
    failure: Callable[[BaseException], Result],
) -> Generator[tuple[str, Result], None, None]:
    """Yield each task's name and result as they come. `failure` makes the result of a lost task.

    This process takes tasks too, so that a few quick ones need not wait for the others to start.
    Each of those has a pool of its own, since a worker that dies breaks its whole pool.
    """
    waiting = deque(tasks)
    finished: SimpleQueue[tuple[str, Result]] = SimpleQueue()
    stopped: Future[None] = Future()
    workers_end, own_end = multiprocessing.Pipe(duplex=False)

    def feed_one_worker() -> None:
        """Start a worker, and give it tasks until it dies. Raises IndexError if none is left."""
        pool = ProcessPoolExecutor(1, initializer=_begin, initargs=(workers_end,), env=_ONE_THREAD)
        try:
            started = pool.submit(os.getpid)
            wait([started, stopped], return_when=FIRST_COMPLETED)
            started.result(timeout=0)
            while True:
                name = waiting.popleft()
                try:
                    result, notes = pool.submit(_with_notes, tasks[name]).result()
                except BrokenExecutor:
                    lost = PulseError(f"{name}: its process ended abruptly. Is memory short?")
                    finished.put((name, failure(lost)))
                    return
                except BaseException as error:
                    result, notes = failure(error), []
                for note in notes:
                    _log.warning(note)
                finished.put((name, result))
        finally:
            pool.shutdown(kill_workers=True)

    def feed() -> None:
        with suppress(Exception):  # no task is left, or no worker starts and so there are fewer
            _block_ctrl_c()
            while waiting:
                feed_one_worker()

    with workers_end, ThreadPoolExecutor(processes) as feeders:
        try:
            for _ in range(processes - 1):
                feeders.submit(feed)
            for _ in tasks:
                try:
                    name = waiting.popleft() if finished.empty() else None
                except IndexError:
                    name = None
                yield finished.get() if name is None else (name, tasks[name]())
        finally:
            waiting.clear()
            stopped.set_result(None)
            own_end.close()


def _block_ctrl_c() -> None:
    """Keep Ctrl-C from the workers that this thread starts, even while they are starting."""
    if hasattr(signal, "pthread_sigmask"):  # Windows lacks it
        # The first lock starts Python's resource tracker, which would unblock the signal later.
        multiprocessing.get_context("spawn").Lock()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _begin(pipe: Connection) -> None:
    """Prepare a worker to end when its parent closes the pipe, or dies.

    It ends by an exception, so that its task removes what it has half written.
    """

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_SECONDS_TO_END)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    Thread(target=end_with_parent, daemon=True).start()


def _with_notes(task: Callable[[], Result]) -> tuple[Result, list[str]]:
    """Do a task in a worker, and return its result with the notes that it logged."""
    notes = BufferingHandler(sys.maxsize)
    _log.addHandler(notes)
    try:
        return task(), [record.getMessage() for record in notes.buffer]
    finally:
        _log.removeHandler(notes)
