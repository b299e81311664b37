"""The coordinates, series and attributes of a run's results, both in memory and on disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi._version import SOFTWARE
from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import Clock, time_label
from pulse_bmi.config import Setup
from pulse_bmi.criteria import CRITERIA
from pulse_bmi.variables import Floats, Grid, Role, Variable

FORMAT_VERSION = 1
DIMENSIONS = {
    Grid.SUBBASIN: ("subbasin",),
    Grid.ZONE: ("zone",),
    Grid.CATCHMENT: (),
    Grid.STACK: ("pulse", "subbasin"),
}
_UNITS_OF_FIT = {"mm d-1": "{}", "mm2 d-2": "({})2", "mm": "{} d"}  # discharge's, and the others'


class Field(NamedTuple):
    """A variable of the results, in the form that xarray takes."""

    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, str]


@dataclass(frozen=True)
class ResultsLayout:
    """The period and the variables of a set of results, which are known before the run."""

    setup: Setup
    catchment: Catchment
    clock: Clock
    first: int
    stop: int
    variables: Sequence[Variable]

    def coordinates(self) -> dict[str, Field]:
        """Return the ids and the geometry of the subbasins, and of the zones if they are needed."""
        catchment, structure = self.catchment, self.setup.structure

        def per_subbasin(values: ArrayLike, **attributes: str) -> Field:
            return Field(("subbasin",), np.array(values), attributes)

        def geometry(name: str) -> Field:
            variable = structure.find(name)
            attributes = {"long_name": variable.description, "units": variable.units}
            return Field(DIMENSIONS[variable.grid], catchment.geometry[name].copy(), attributes)

        ids = np.array(catchment.ids, dtype=object)
        fields = {"subbasin": per_subbasin(ids, long_name="Subbasin id")}
        if any(catchment.names):
            fields["name"] = per_subbasin(np.array(catchment.names, dtype=object), long_name="Name")
        fields["downstream"] = per_subbasin(
            np.where(catchment.downstream < 0, "", ids[catchment.downstream]),
            long_name="Id of the next subbasin downstream",
        )
        fields |= {name: geometry(name) for name in ("area", "upstream_area", "elevation", "lake")}
        lon, lat = catchment.lon, catchment.lat
        if not np.isnan(lon + lat).all():
            fields["lon"] = per_subbasin(lon, standard_name="longitude", units="degrees_east")
            fields["lat"] = per_subbasin(lat, standard_name="latitude", units="degrees_north")
        if any(variable.grid is Grid.ZONE for variable in self.variables):
            fields["zone_subbasin"] = Field(
                ("zone",), ids[catchment.zone_basin], {"long_name": "Id of the zone's subbasin"}
            )
            for variable in structure.with_role(Role.GEOMETRY):
                if variable.grid is Grid.ZONE and variable.name not in fields:
                    field = geometry(variable.name)
                    if field.values.any() or not variable.addition:
                        fields[variable.name] = field
        return fields

    def series(self, variable: Variable, values: Floats) -> Field:
        """Return a variable's (step, node) values with its dimensions and attributes."""
        attributes = {
            "long_name": variable.description,
            "units": variable.units,
            "csdms_standard_name": variable.standard_name,
        }
        if variable.observes:
            attributes["observes"] = variable.observes
        if variable.cf_name:
            attributes["standard_name"] = variable.cf_name
        if variable.mean:
            attributes["cell_methods"] = "time: mean"
        elif variable.role is not Role.PARAMETER:
            attributes["comment"] = "At the end of the step"
        if variable.grid is Grid.CATCHMENT:
            values = values[:, 0]
        elif variable.grid is Grid.STACK:
            values = values.reshape(len(values), -1, len(self.catchment.ids))
        return Field(("time", *DIMENSIONS[variable.grid]), values, attributes)


@dataclass(frozen=True)
class Summary:
    """The fit and the balances of a set of results, which are known only after the run."""

    fits: Mapping[Variable, Mapping[str, Floats]]  # each criterion, by subbasin
    balance: Mapping[str, float]  # of the water, in mm
    solutes: Mapping[str, Mapping[str, float]]  # the balance of each
    changed: Sequence[str]  # the variables that were set from outside

    def fields(self) -> dict[str, Field]:
        """Return the criteria of fit. Their names begin with the variable's, but for discharge."""
        fields = {}
        for variable, criteria in self.fits.items():
            prefix = "" if variable.is_discharge else f"{variable.name}_"
            for name, (units, description) in CRITERIA.items():
                if prefix:
                    units = _UNITS_OF_FIT.get(units, units).format(variable.units)
                    description = f"{variable.name}: {description.replace(' discharge', '')}"
                attributes = {"long_name": description, "units": units}
                fields[prefix + name] = Field(("subbasin",), criteria[name], attributes)
        return fields

    def attributes(self, setup: Setup) -> dict[str, str | float]:
        """Return the global attributes: the set-up, the remarks and the balances."""
        attributes: dict[str, str | float] = {
            "Conventions": "CF-1.9",
            "title": setup.name,
            "source": f"{setup.structure.title} in {SOFTWARE}",
            "history": "Simulated from the set-up in the attribute configuration",
            "pulse_bmi_results_version": FORMAT_VERSION,
            "configuration": setup.text,
        }
        if setup.notes:
            attributes["notes"] = "\n".join(setup.notes)
        if setup.warnings:
            attributes["warnings"] = "\n".join(setup.warnings)
        if self.changed:
            attributes["set_from_outside"] = " ".join(self.changed)
        for solute, terms in self.solutes.items():
            attributes[f"{solute}_balance_units"] = setup.structure.accounts[solute].units
            attributes |= {f"{solute}_balance_{term}": amount for term, amount in terms.items()}
        if self.solutes:
            attributes["solutes"] = " ".join(self.solutes)
        return attributes | {f"balance_{term}": mm for term, mm in self.balance.items()}


def time_units(clock: Clock) -> tuple[str, int]:
    """Return CF units of time in which every step is a whole number, and the seconds in one."""
    sizes = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
    unit = next(unit for unit, size in sizes.items() if clock.step % size == 0)
    return f"{unit} since {time_label(clock.start, 1, clock.calendar)}", sizes[unit]
