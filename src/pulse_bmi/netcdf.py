"""Opening NetCDF files. The library is not thread-safe, so one lock guards all use of it."""

import math
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext

import netCDF4
import numpy as np

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import InMemory, Origin, size_of

_LOCK = threading.Lock()
_this_thread = threading.local()
SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")


@contextmanager
def exclusive() -> Iterator[None]:
    """Lock the library. xarray's lock is taken too, if it is loaded and might be reading."""
    backend = sys.modules.get("xarray.backends.netCDF4_")
    # An interrupt at the very end of a `with` block can leave this thread holding the locks.
    if hasattr(_this_thread, "locks"):
        _this_thread.locks.close()
    _this_thread.locks = locks = ExitStack()
    try:
        locks.enter_context(_LOCK)
        locks.enter_context(getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()))
        yield
        locks.close()
    except BaseException:
        locks.close()
        raise


@contextmanager
def reading(path: Origin) -> Iterator[netCDF4.Dataset]:
    """Open a file for one read and close it again, so that a model holds no file handle."""
    name, held = (path.filename, path.data) if isinstance(path, InMemory) else (path, None)
    try:
        with exclusive(), netCDF4.Dataset(name, memory=held) as dataset:
            yield dataset
    except (OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise PulseError(
            f"{path}: cannot be read as NetCDF ({cause}). Check that the file is whole."
        ) from None


def check_whole(path: Origin, dataset: netCDF4.Dataset) -> None:
    """Refuse a classic file that was cut short, which would give zeros and no error."""
    if dataset.data_model.startswith("NETCDF3"):
        needed = sum(math.prod(v.shape) * v.dtype.itemsize for v in dataset.variables.values())
        if size_of(path) < needed + _header_bytes(dataset):
            raise PulseError(f"{path}: the file is cut short. Copy or write it again.")


def _header_bytes(dataset: netCDF4.Dataset) -> int:
    """Return the least number of bytes that the header of a classic file takes."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attributes(owner: object) -> int:
        sizes = (
            (len(key), len(value) if isinstance(value, str) else np.asarray(value).nbytes)
            for key, value in vars(owner).items()
        )
        return 8 + sum(12 + padded(key) + padded(value) for key, value in sizes)

    offset = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8
    variables = dataset.variables.values()
    return (
        24
        + sum(8 + padded(len(name)) for name in dataset.dimensions)
        + attributes(dataset)
        + sum(16 + offset + padded(len(v.name)) + 4 * v.ndim + attributes(v) for v in variables)
    )
