"""Converting the original program's files to a configuration and its tables."""

import math
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pulse_bmi.config.schema import FORMAT_VERSION
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.forcing.readers import misu
from pulse_bmi.forcing.readers.lines import Line
from pulse_bmi.forcing.readers.ptq import read_ptq
from pulse_bmi.models import get_structure
from pulse_bmi.processes.soil import NO_LIMIT
from pulse_bmi.variables import Floats, Role
from . import tables
from .bas import Bas, read_bas
from .tables import Labelled, Rows

Settings = dict[str, Any]  # a part of the configuration, nested as in YAML
_COVERS = {"1": "forest", "2": "open"}  # by the number that ends a label, as in "cmelt 1"
_CRITERIA = ("discharge", "discharge", "ph", "concentration", "transport")  # by the choice of run
_SUBSTANCES = [heading.split()[0] for heading in tables.KEM_COLUMNS]  # by EMNE
# By variable: its letter in PAR.DAT, the most stations that it can have, and its unit.
_STATIONS = {"pr": ("p", 10, "mm/d"), "tas": ("t", 6, "degC")}


@dataclass
class Imported:
    """A converted set-up that has not been written yet."""

    config: Settings = field(default_factory=dict)
    unused: list[tuple[str, Settings]] = field(default_factory=list)  # why, and what
    tables: dict[str, tuple[list[str], Rows]] = field(default_factory=dict)  # by file name
    notes: list[str] = field(default_factory=list)


def convert(folder: Path, stem: str, ptq: Path | None, q_unit: str | None) -> Imported:
    """Convert a folder of the original's files. The tables' names begin with `stem`."""
    return _Conversion(folder, stem).run(ptq, q_unit)


class _Conversion:
    """Reads one folder, and fills in an `Imported` section by section."""

    def __init__(self, folder: Path, stem: str) -> None:
        try:  # a VAX adds a version to each name, as in PAR.DAT;3
            self._files = {p.name.upper().partition(";")[0]: p for p in sorted(folder.iterdir())}
        except OSError as error:
            raise PulseError(f"{folder}: cannot be read as a folder ({error.strerror}).") from None
        self._folder, self._stem, self._result = folder, stem, Imported()
        self._notes, structure = self._result.notes, get_structure()
        self._of_chemistry = structure.only_with_chemistry
        self._variables = self._of_chemistry | structure.by_name
        self._bas: Bas = read_bas(self._needed("BAS.DAT"), self._notes)
        self._count = self._bas.choices["subbasins"]
        self._par = tables.read_par(self._needed("PAR.DAT"), self._count, self._notes)

    def run(self, ptq: Path | None, q_unit: str | None) -> Imported:
        bas, config = self._bas, self._result.config
        self._notes.append(
            f"The run is from {bas.start} to {bas.end}: BAS.DAT gives the day before the start."
        )
        config |= {"version": FORMAT_VERSION, "name": bas.name, "start": bas.start, "end": bas.end}
        config["warmup"] = bas.choices["warmup"]
        subbasins = [self._subbasin(index) for index in range(self._count)]
        config["forcing"] = self._forcing(ptq or self._needed("PTQ.DAT"), q_unit, subbasins)
        config["monthly_pet"] = self._par["pot evp"]

        by_subbasin = [self._parameters(index) for index in range(self._count)]
        config["parameters"] = _shared(by_subbasin, subbasins, "parameters")
        config["subbasins"] = subbasins
        if states := _shared(self._states(), subbasins, "initial_state"):
            config["initial_state"] = states
        self._changes()
        if bas.choices["model"] == 2:
            config["chemistry"] = self._chemistry()
        else:
            self._result.unused.append(("BAS.DAT chooses QMOD", {"chemistry": self._chemistry()}))
        if bas.sweeps:
            config["sensitivity"] = self._sensitivity()
        return self._result

    def _needed(self, name: str) -> Path:
        if name not in self._files:
            raise PulseError(
                f"{self._folder}: has no {name}. BAS.DAT, PAR.DAT and PTQ.DAT are needed."
            )
        return self._files[name]

    def _table(self, kind: str, headings: list[str], rows: Rows) -> str:
        """Add a table to be written, and return its file name."""
        name = f"{self._stem}_{kind}.csv"
        self._result.tables[name] = (headings, rows)
        return name

    def _subbasin(self, index: int) -> Settings:
        given = {name: values[index] for name, values in self._par.items()}
        entry = {"id": str(index + 1), "area": given["area"], "elevation": given["hyps"]}
        for cover in (*_COVERS.values(), "lake"):
            entry[cover] = round(given[f"{cover}%"] / 100, 10)
        if given["to subbasin"]:
            entry["downstream"] = f"{given['to subbasin']:g}"
        return entry

    def _forcing(self, path: Path, q_unit: str | None, subbasins: list[Settings]) -> str:
        """Make a table of PTQ.DAT and return its name. Give each subbasin its station weights."""
        ptq = read_ptq(path, self._notes)

        columns: dict[str, Floats] = {}
        for name, (letter, most, unit) in _STATIONS.items():
            values = ptq.values[name] / 10
            if name == "tas" and np.isnan(values).all():
                continue
            columns |= {f"{name}:{n + 1} [{unit}]": column for n, column in enumerate(values.T)}
            for index, entry in enumerate(subbasins):
                weights = {str(n): self._par[f"{letter} {n}"][index] for n in range(1, most + 1)}
                entry.setdefault("stations", {})[name] = {n: w for n, w in weights.items() if w}
                if not math.isclose(total := sum(weights.values()), 1, abs_tol=0.011):
                    self._notes.append(
                        f"The {name} weights of subbasin {index + 1} add up to {total:g}. "
                        "They are scaled to 1."
                    )

        station, flows = self._bas.choices["q_station"], ptq.values["qobs"]
        if station <= flows.shape[1]:
            scale = 100 if q_unit == "l/s" else 1000
            columns[f"qobs [{q_unit or 'mm/d'}]"] = flows[:, station - 1] / scale
            if q_unit is None:
                self._notes.append(
                    f"Discharge in {path.name} is read as mm/d times 1000, as in the thesis's "
                    "sample. Its list of variables says l/s times 100: for that, use --q-unit l/s."
                )
        elif flows.shape[1]:
            raise PulseError(f"{path}: has no Q-station {station}, which BAS.DAT chooses.")
        rows: Rows = {}
        for day, line, *cells in zip(ptq.days, ptq.lines, *columns.values(), strict=True):
            if day in rows:
                raise PulseError(f"{path}, line {line}: {day} occurs twice. Keep one.")
            rows[day] = [None if math.isnan(cell) else float(cell) for cell in cells]
        return self._table("forcing", list(columns), rows)

    def _parameters(self, index: int) -> Settings:
        parameters: Settings = {}
        for label, values in self._par.items():
            if self._name_of(label):
                _merge(parameters, self._setting(label, values[index]))
        if self._bas.choices["model"] == 1:
            chemical = {n: parameters.pop(n) for n in list(parameters) if n in self._of_chemistry}
            why = f"QMOD needs no chemistry; subbasin {index + 1} has"
            self._result.unused.append((why, chemical))
        return parameters | {"wsteg": self._bas.choices["wsteg"]}

    def _name_of(self, label: str) -> str | None:
        """Return our parameter for a label of PAR.DAT, if there is one."""
        name, _, cover = label.replace("lp/fc", "lp").partition(" ")
        variable = self._variables.get(name)
        is_parameter = variable and variable.role is Role.PARAMETER
        return name if is_parameter and cover in ("", *_COVERS) else None

    def _setting(self, label: str, value: float, line: Line | None = None) -> Settings:
        """Return a row's value under our name, in our unit and sign, and by cover if it has one."""
        name = self._name_of(label)
        if name is None:
            assert line is not None
            known = filter(self._name_of, self._par)
            raise line.error(
                f"{label[:40]!r} cannot be changed in a run. {suggestion(label, known)}"
            )
        if name == "pcalt" and 0 < abs(value) <= 1:
            self._notes.append(
                f"pcalt {value:g} is read as a fraction: {100 * value:g} % per 100 m."
            )
            value = round(100 * value, 10)
        if name == "lzmin" and value > 0:
            self._notes.append(f"lzmin {value:g} is read as a depth below zero: {-value:g} mm.")
            value = -value
        if name == "lzmin" and value <= NO_LIMIT:
            return {name: None}
        return {name: {_COVERS[label[-1]]: value} if " " in label else value}

    def _states(self) -> list[Settings]:
        if "TILL.DAT" not in self._files:
            self._notes.append("There is no TILL.DAT, so the run starts from the default state.")
            return [{} for _ in range(self._count)]
        day = self._bas.start - timedelta(days=1)
        rows = tables.read_till(self._files["TILL.DAT"], day, self._count, self._notes)
        return [self._state(rows, index) for index in range(self._count)]

    def _state(self, rows: Labelled, index: int) -> Settings:
        """Return one subbasin's initial state from the rows of TILL.DAT."""
        state: Settings = {}
        for label, values in rows.items():
            (name, _, cover), value = label.partition(" "), values[index]
            if name == "smdef":
                name, value = "sm", round(self._par["fc"][index] - value, 10)
                if value < 0:
                    self._notes.append(
                        f"{label} of subbasin {index + 1} is over fc. The soil starts empty."
                    )
                    value = 0.0
            no_lake = name in ("wlake", "aeqlake") and not self._par["lake%"][index]
            no_chemistry = name in self._of_chemistry and self._bas.choices["model"] == 1
            if not (no_lake or no_chemistry):
                _merge(state, {name: {_COVERS[cover]: value} if cover else value})
        return state

    def _changes(self) -> None:
        """Add the parameter changes of BAS.DAT and the corrections of UD.DAT."""
        bas = self._bas
        listed = [
            {"date": c.day} | self._where(c.subbasins) | self._setting(c.parameter, c.value, c.line)
            for c in bas.changes
        ]
        count = bas.choices["changes"]
        used = [entry for entry, c in zip(listed[:count], bas.changes, strict=False) if c.subbasins]
        if switched_off := listed[count:]:
            why = f"BAS.DAT lists these changes, but switches on {count}"
            self._result.unused.append((why, {"changes": switched_off}))
        if bas.choices["updating"] and "UD.DAT" not in self._files:
            raise PulseError(f"{self._folder}: has no UD.DAT, but BAS.DAT switches updating on.")
        if "UD.DAT" in self._files:
            rows = tables.read_ud(self._files["UD.DAT"], self._notes)
            corrections = [{"date": day, "pfejk": p, "tfejk": t} for day, (p, t) in rows.items()]
            if bas.choices["updating"]:
                used += corrections
            elif corrections:
                why = "UD.DAT has these, but BAS.DAT switches updating off"
                self._result.unused.append((why, {"changes": corrections}))
        if used:
            self._result.config["changes"] = used

    def _where(self, subbasins: list[int]) -> Settings:
        """Return the key `subbasin` of a change or a sweep, or nothing if it is for all."""
        if set(subbasins) >= set(range(1, self._count + 1)):
            return {}
        return {"subbasin": [str(number) for number in subbasins]}

    def _sensitivity(self) -> Settings:
        sweeps = []
        for sweep in self._bas.sweeps:
            (name,) = self._setting(sweep.parameter, 0.0, sweep.line)
            entry: Settings = {"parameter": name, "start": sweep.start, "step": sweep.step}
            entry["steps"] = sweep.steps
            if " " in sweep.parameter:
                entry["cover"] = _COVERS[sweep.parameter[-1]]
            if name == "lzmin" and sweep.start > 0:
                entry |= {"start": -sweep.start, "step": -sweep.step}
            if name == "pcalt" and 0 < abs(sweep.start) <= 1:
                entry |= {"start": 100 * sweep.start, "step": 100 * sweep.step}
            sweeps.append(entry | self._where(sweep.subbasins))
        return {"criterion": _CRITERIA[self._bas.choices["run"]], "sweep": sweeps}

    def _chemistry(self) -> Settings:
        choices = self._bas.choices
        chemistry = {"law": "depth", "substance": _SUBSTANCES[abs(choices["emne"]) or 2]}
        settings: Settings = {**chemistry, "clake": self._par["clake"]}
        if choices["emne"] < 0:
            settings["substance_in_meq"] = True
        monthly = {
            name.removesuffix(misu.ENDING).lower(): misu.read_misu(path, self._notes)
            for name, path in self._files.items()
            if name.endswith(misu.ENDING)
        }
        if months := sorted({month for rows in monthly.values() for month in rows}):
            rows = {m: [by_month.get(m) for by_month in monthly.values()] for m in months}
            settings["monthly_precipitation"] = self._table(
                "monthly_precipitation", list(monthly), rows
            )
        for name, key in (("KEM80.DAT", "samples"), ("KEM85.DAT", "precipitation")):
            if name in self._files and (key == "samples" or choices["ph_in_precipitation"] < 2):
                rows = tables.read_kem(self._files[name], self._notes)
                settings[key] = self._table(key, list(tables.KEM_COLUMNS), rows)
                self._notes.append(
                    f"The thesis prints no sample of {name}, so its layout is reconstructed from "
                    f"the description. Check the columns of {settings[key]}."
                )
        if choices["ph_in_precipitation"] == 1:
            settings["precipitation_is_summed"] = True
        return settings


def _merge(settings: Settings, more: Settings) -> None:
    """Add settings. Values for the covers are joined, and become one number if they are equal."""
    for name, value in more.items():
        if isinstance(value, dict):
            value = settings.get(name, {}) | value
            if len(value) == len(_COVERS) and len(set(value.values())) == 1:
                value = next(iter(value.values()))
        settings[name] = value


def _shared(by_subbasin: list[Settings], subbasins: list[Settings], key: str) -> Settings:
    """Return the settings that all subbasins share, and put the others in each under `key`."""
    alike = by_subbasin[0].items()
    shared = {n: x for n, x in alike if all(n in o and o[n] == x for o in by_subbasin)}
    for entry, settings in zip(subbasins, by_subbasin, strict=True):
        if rest := {name: x for name, x in settings.items() if name not in shared}:
            entry[key] = rest
    return shared
