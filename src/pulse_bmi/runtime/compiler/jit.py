"""Turning plain functions into kernels. Every numba option of the project is here."""

import gc
import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from threading import RLock
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from pulse_bmi.hints import Function
from .cache import keep_on_disk
from .sources import KernelSources
from .views import lower_band

Result = TypeVar("Result")
IN_PYTHON = bool(numba.config.DISABLE_JIT)
_lock = RLock()
# No fastmath: a run must give the same bits however it is cut into steps. No runtime (_nrt):
# kernels allocate nothing, and reference counting would cost more than a step's arithmetic.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_registered: set[object] = set()
_entry_points: dict[object, object] = {}
_uncached: dict[object, str] = {}  # kernels without a cache, and what a user then waits for


def kernel(function: Function, subject: str = "") -> Function:
    """Compile a function on first use, with all that it calls, and cache it on disk if possible.

    A kernel that takes long to compile has a `subject`, by which the waiting user is told.
    """
    if IN_PYTHON:
        return function
    sources = KernelSources(cast(FunctionType, function))
    for callee in sources.functions:
        _register(callee)
    key = hashlib.sha256((sources.digest + _digest_of_compiler()).encode()).hexdigest()
    function.__qualname__ = f"{function.__name__}_{key[:16]}"  # which names its cache files
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if not keep_on_disk(compiled, on_miss=partial(_announce, subject, "once")):
        _uncached[compiled] = subject
    return cast(Function, compiled)


def entry_point(function: Function, *examples: object) -> Function:
    """Return a kernel's machine code for arguments of exactly the examples' types.

    Calling it skips numba's type check, which takes longer than a lumped time step. A kernel
    has one entry point, so every caller must pass the same types: C-ordered arrays throughout.
    """
    if IN_PYTHON:
        return function
    if function not in _entry_points:
        _announce(_uncached.get(function, ""), "once in each process, for lack of a cache")
        signature = tuple(numba.typeof(example) for example in examples)
        with without_garbage_collection():
            _entry_points[function] = locked(partial(cast(Any, function).compile, signature))
    return cast(Function, _entry_points[function])


def direct(function: Function) -> Function:
    """Make a kernel that is called through its `entry_point`, for the types of its first call."""
    compiled, entry = kernel(function), None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal entry
        entry = entry or entry_point(compiled, *arguments)
        return entry(*arguments)

    return cast(Function, call)


def locked(work: Callable[[], Result]) -> Result:
    """Put a kernel together, or compile one, while no other thread does and might find half."""
    try:
        _lock.acquire()
        result = work()
        _lock.release()
    except BaseException:  # an interrupt as a `with` block ends would leave the lock held
        with suppress(RuntimeError):
            _lock.release()
        raise
    return result


def by_type(function: Callable[..., object], choose: Callable[..., object]) -> None:
    """In kernels, let `function` be the one that `choose` returns for its arguments' types."""
    _registered.add(function)
    overload(function, jit_options={"forceinline": True, **_OPTIONS}, strict=False)(choose)


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause Python's collector, which would walk the same new objects again and again."""
    was_on = gc.isenabled()
    try:
        gc.disable()
        yield
    finally:
        if was_on:
            gc.enable()


def _register(function: FunctionType) -> None:
    """Let kernels call a function."""
    hints = vars(function).get("hints", {})
    if function in _registered or "built_in" in hints:
        return
    if "bands" in hints:
        lower_band(function, *hints["bands"])
    else:
        fastmath = {"contract"} if "fused" in hints else False
        register_jitable(forceinline="called" not in hints, fastmath=fastmath, **_OPTIONS)(function)
    _registered.add(function)


@cache  # so that the two kernels of a run are announced as one
def _announce(subject: str, how_often: str) -> None:
    """Tell the waiting user. It is not logged, since the log holds the notes on the user's data."""
    if subject and logging.getLogger("pulse_bmi").isEnabledFor(logging.WARNING):
        message = f"The model is compiling, {how_often}, for {subject}. It may take a minute."
        print(message, file=sys.stderr, flush=True)


@cache
def _digest_of_compiler() -> str:
    """Return a digest of this folder, whose types and operators no kernel refers to by name."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return f"{digest} {numba.config.BOUNDSCHECK}"
