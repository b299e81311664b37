"""Opening NetCDF files. The library is not thread-safe, so one lock guards all use of it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import netCDF4

from pulse_bmi.errors import PulseError

_LOCK = threading.Lock()
SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4)
    except OSError as error:
        raise PulseError(f"{path}: cannot be read ({error.strerror}).") from None
    return path.suffix.lower() in SUFFIXES or head in (b"\x89HDF", b"CDF\1", b"CDF\2", b"CDF\5")


@contextmanager
def exclusive() -> Iterator[None]:
    """Sole use of the library. xarray's lock is taken too, if it is loaded and might be reading."""
    backend = sys.modules.get("xarray.backends.netCDF4_")
    with _LOCK, getattr(backend, "NETCDF4_PYTHON_LOCK", nullcontext()):
        yield


@contextmanager
def reading(path: Path) -> Iterator[netCDF4.Dataset]:
    """The open file. It is closed after each read, so a model holds no file handle."""
    try:
        with exclusive(), netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise PulseError(
            f"{path}: cannot be read as NetCDF ({cause}). Check that the file is whole."
        ) from None
