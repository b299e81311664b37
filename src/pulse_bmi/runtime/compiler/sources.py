"""Finding all that a kernel is compiled from, in this package or in a model's own.

numba renews a cached kernel only when that one function's file changes. Ours are keyed on a digest
of every function and constant that they reach. It is taken from the code in memory, so a file that
was edited after its import cannot be mistaken for what was compiled.
"""

import hashlib
import sys
from collections.abc import Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType

import numpy as np

# numba has its own versions of the functions of these packages.
_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}


class KernelSources:
    """The Python functions that a kernel reaches, and a digest of them and of their constants."""

    def __init__(self, kernel: FunctionType) -> None:
        self.functions: list[FunctionType] = []  # that it calls, and that numba has to be told of
        self._numbers: dict[FunctionType, int] = {}
        self._hash = hashlib.sha256()
        self._add_function(kernel)
        self.digest = self._hash.hexdigest()

    def _add_function(self, function: FunctionType) -> None:
        is_new = function not in self._numbers
        self._write("function", self._numbers.setdefault(function, len(self._numbers)))
        if not is_new:
            return
        names: list[str] = []  # of the globals and attributes that it uses
        for code in _with_inner(function.__code__):
            self._write(code.co_code, code.co_names, code.co_varnames, code.co_argcount)
            self._add([x for x in code.co_consts if x is not function.__doc__ or x is None], [])
            names += code.co_names
        self._add([function.__defaults__, *(function.__kwdefaults__ or {}).items()], names)
        self._add(sorted(vars(function).get("hints", {}).items()), [])
        self._add([cell.cell_contents for cell in function.__closure__ or ()], names)
        self._add([function.__globals__.get(name) for name in names], names)

    def _add(self, value: object, names: list[str]) -> None:
        """Add any value. Of a module, only the attributes among `names` count."""
        if isinstance(value, tuple | list):
            self._write(len(value), getattr(value, "_fields", None))
            for item in value:
                self._add(item, names)
        elif isinstance(value, Enum):
            self._add([value.name, value.value], names)
        elif isinstance(value, np.ndarray):
            self._write(value.dtype, value.shape, value.tobytes())
        elif value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
            self._write(value)
        elif isinstance(value, frozenset):
            self._write(sorted(map(repr, value)))
        elif isinstance(value, ModuleType | type):
            self._write(value.__name__, vars(value).get("_fields"))
            if not _is_of_library(value):
                self._add(list(vars(value).get("_field_defaults", {}).items()), names)
                for name in (name for name in names if name in vars(value)):
                    self._add(vars(value)[name], [other for other in names if other != name])
        elif isinstance(value, FunctionType) and not _is_of_library(value):
            self.functions.append(value)
            self._add_function(value)
        elif isinstance(inner := getattr(value, "__wrapped__", None), FunctionType) and (
            not _is_of_library(inner)
        ):
            self._add_function(inner)  # which numba knows already, as an intrinsic or by `njit`
        else:
            name = getattr(value, "__name__", type(value).__name__)
            self._write(getattr(value, "__module__", None), name)

    def _write(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode())


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _is_of_library(value: FunctionType | ModuleType | type) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(module).partition(".")[0] in _LIBRARIES
