"""A reader for each kind of file. What a file holds decides which one reads it."""

from pulse_bmi.origins import NETCDF, TEXT, Origin, kind_of
from . import hbv_light, misu, netcdf, ptq, table
from .request import Candidate, ReadRequest


def read_file(path: Origin, wanted: ReadRequest) -> list[Candidate]:
    kind = kind_of(path)
    if kind == NETCDF:
        return netcdf.read_series(path, wanted)
    if kind == TEXT and not wanted.options.columns:
        for reader in (misu, hbv_light, ptq):  # these are not tables
            if (offers := reader.read_series(path, wanted)) is not None:
                return offers
    return table.read_series(path, wanted)
