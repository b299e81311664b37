"""Finding the forcing's files, and the one series in them that supplies each quantity."""

from pathlib import Path

from pulse_bmi.clock import parse_step
from pulse_bmi.config.load import Setup, resolve
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.io import netcdf
from pulse_bmi.io.csv_reader import read_csv
from pulse_bmi.io.netcdf_reader import read_netcdf
from pulse_bmi.io.series import Series, Wanted
from pulse_bmi.structures.shared_variables import RADIATION
from pulse_bmi.text.files import require_file
from pulse_bmi.text.table import plain_name
from pulse_bmi.variables import Role

OBSERVED = "qobs"


def find_series(paths: list[Path], setup: Setup) -> dict[str, Series]:
    """The series by quantity. A variable's own name wins over its other names."""
    structure = setup.structure
    variables = [*structure.with_role(Role.FORCING), structure.find(OBSERVED), RADIATION]
    names = {}
    for variable in variables:
        for other in (*variable.aliases, variable.cf_name, plain_name(variable.standard_name)):
            if other:
                names[other] = (variable.name, 1)
        names[variable.name] = (variable.name, 0)
    wanted = Wanted(names, parse_step(setup.config.time_step))

    candidates: list[Series] = []
    unused: list[str] = []
    for path in paths:
        is_netcdf = netcdf.is_netcdf(path)
        found, others = (
            read_netcdf(path, wanted) if is_netcdf else read_csv(path, wanted, setup.notes)
        )
        candidates += found
        unused += others

    present = {series.quantity for series in candidates}
    located = all(subbasin.lat is not None for subbasin in setup.config.subbasins)
    estimable = "tas" in present and (located or RADIATION.name in present)
    chosen: dict[str, Series] = {}
    for variable in variables:
        own = [series for series in candidates if series.quantity == variable.name]
        if variable.name == "pet" and setup.config.monthly_pet:
            continue
        if variable is RADIATION and ("pet" in chosen or setup.config.monthly_pet):
            continue
        if own:
            chosen[variable.name] = _best(own, setup.notes)
        elif variable.default is None and not (variable.name == "pet" and estimable):
            monthly = (
                ", or give monthly_pet, or lat and temperature" if variable.name == "pet" else ""
            )
            raise PulseError(
                f"{listing(paths, most=3)}: no {variable.name} found.{_unrecognised(unused)} "
                f"Name a series {', '.join((variable.name, *variable.aliases[:4]))}{monthly}."
            )
    if "tas" not in chosen:
        setup.notes.append(
            f"The forcing has no temperature, so snow is off.{_unrecognised(unused)}"
        )
    return chosen


def forcing_files(setup: Setup) -> list[Path]:
    paths = []
    for entry in setup.config.forcing:
        path = resolve(setup.folder, entry)
        try:
            inside = sorted(path.iterdir())
        except OSError:
            require_file(path)
            paths.append(path)
            continue
        suffixes = (*netcdf.SUFFIXES, ".csv")
        inside = [p for p in inside if p.suffix.lower() in suffixes and not p.name.startswith(".")]
        if not inside:
            raise setup.places.error(("forcing",), f"the folder {path} has no NetCDF or CSV file.")
        paths += inside
    return list(dict.fromkeys(paths))


def _best(candidates: list[Series], notes: list[str]) -> Series:
    best, *rest = sorted(candidates, key=lambda series: series.rank)
    for other in rest:
        # Files often give the observed discharge twice, as a depth and as a volume.
        twin = best.quantity == OBSERVED and other.path == best.path and other.units != best.units
        if other.rank == best.rank and not twin:
            raise best.error(
                f"{other.name} in {other.path.name} could be {best.quantity} as well. "
                "Keep one of them, or rename the other."
            )
    if rest:
        others = listing(series.name for series in rest)
        notes.append(f"{best.quantity} is read from {best.name}, not from {others}.")
    return best


def _unrecognised(names: list[str]) -> str:
    return f" Not recognised: {listing(dict.fromkeys(names))}." if names else ""
