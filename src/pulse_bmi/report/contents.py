"""Finding the series to draw in a file of results, by the attributes that each series has.

A filter's series say which variable they are of (`series_of`), and what they show of it
(`series_kind`). Observations say what they observe (`observes`). A quantity such as snow is known
by its standard name, whatever a model calls it, so the model need not be installed.
"""

import xarray as xr

from pulse_bmi.criteria import CRITERIA
from pulse_bmi.models import all_structures
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.variables import Variable

DISCHARGE = "qcom"
COMPUTED, OBSERVED = "computed", "obs"  # the kinds of series that a plain run has
SNOW = "snowpack__liquid-equivalent_depth"
SOIL_MOISTURE = "soil_water__volume-per-area_concentration"
WATER_TABLE = "land_subsurface_sat-zone_top__elevation"
PULSE_VOLUME = "groundwater_pulse__volume-per-area_storage_density"
PULSE_AGE, PULSE_ALKALINITY = "groundwater_pulse__mean_of_age", "groundwater_pulse__alkalinity"
_PH, _AGE = "channel_water__ph", "channel_water__mean_of_age"
_SOIL_ACID = "soil_acid__concentration"
_ALUMINIUM = "channel_water_aluminium~inorganic__mass_concentration"
_TITLES = {
    "channel_exit_water__volume-per-area_flow_rate": "Discharge",
    "channel_water__alkalinity": "Alkalinity",
    WATER_TABLE: "Water table",
    PULSE_ALKALINITY: "Alkalinity",
    PULSE_AGE: "Age",
    _AGE: "Age",
    _PH: "pH",
    _SOIL_ACID: "Soil's acid",
}
_MOST_SUBSTANCES = 8
_END_OF_STEP = "At the end of the step"  # the comment on a series that is no mean or parameter
# Up to version 0.2, a filter's series told their kind only by the ends of their names.
_OLD_KINDS = "forecast analysis open_loop obs quantiles rejected increment by_scenario members"


def title_of(standard_name: str, name: str) -> str:
    """Return the word for a variable's quantity, or its name if there is no such word."""
    return _TITLES.get(standard_name, name)


class Contents:
    """An index of the series in some results, by their variable and their kind."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = _with_declarations(dataset)
        self._names: dict[tuple[str, str], str] = {}
        self._standard_names: dict[str, str] = {}
        for name in map(str, dataset):
            declared = self._dataset.variables[name].attrs
            if "observes" in declared:
                self._names[declared["observes"], OBSERVED] = name
                continue
            variable = declared.get("series_of", name)
            self._names[variable, declared.get("series_kind", COMPUTED)] = name
            if "csdms_standard_name" in declared:
                self._standard_names[variable] = declared["csdms_standard_name"]

    def series(self, variable: str, *kinds: str) -> str:
        """Return the name of a variable's series of the first of these kinds it has, or ""."""
        found = (self._names.get((variable, kind)) for kind in kinds)
        return next(filter(None, found), "")

    def variables(self, kind: str) -> list[str]:
        """Return the variables that have a series of this kind."""
        return [variable for variable, its_kind in self._names if its_kind == kind]

    def quantities(self, kind: str, *standard_names: str) -> list[str]:
        """Return the variables that have one of these standard names and a series of this kind."""
        by_standard_name = {self._standard_names.get(v): v for v in self.variables(kind)}
        return [by_standard_name[name] for name in standard_names if name in by_standard_name]

    def title(self, variable: str) -> str:
        return title_of(self._standard_names.get(variable, ""), variable)

    def substances(self) -> list[str]:
        """Return the variables of a run that show its chemistry."""
        solutes = str(self._dataset.attrs.get("solutes", "")).split()
        found = self.quantities(COMPUTED, _PH)
        found += [solute for solute in solutes if self.series(solute, COMPUTED)]
        found += self.quantities(COMPUTED, _SOIL_ACID, _ALUMINIUM, _AGE)
        return found[:_MOST_SUBSTANCES]

    def other_stores(self, kind: str) -> list[str]:
        """Return the stores to show of a model that has no snow with soil, and no water table.

        A store is a depth of water at the end of a step. Those that all models share, such as the
        lake and the balance's sums, are left out.
        """
        usual = self.quantities(kind, SNOW, SOIL_MOISTURE)
        if len(usual) == 2 or self.quantities(kind, WATER_TABLE):
            return []
        left_out, stores = {*usual, *(variable.name for variable in SHARED)}, []
        for variable in self.variables(kind):
            series = self._dataset.variables[self.series(variable, kind)]
            is_state = kind != COMPUTED or series.attrs.get("comment") == _END_OF_STEP
            is_depth = series.attrs.get("units") == "mm" and series.ndim == 2
            if is_state and is_depth and variable not in left_out:
                stores.append(variable)
        return stores


def _with_declarations(dataset: xr.Dataset) -> xr.Dataset:
    """Return a copy in which the series that are known only by their names declare themselves.

    These are the criteria of fit, and the series of a filter of an earlier release.
    """
    dataset = dataset.copy()
    attributes = {str(name): dataset.variables[name].attrs for name in dataset}
    if "method" in dataset.attrs and not any("series_of" in one for one in attributes.values()):
        _declare_old_series(attributes)
    if "qobs" in attributes:
        attributes["qobs"]["observes"] = DISCHARGE
    for prefix in (name.removesuffix("n_obs") for name in attributes if name.endswith("n_obs")):
        if all(prefix + criterion in attributes for criterion in CRITERIA):
            for criterion in CRITERIA:
                variable = prefix.removesuffix("_") or DISCHARGE
                attributes[prefix + criterion].update(series_of=variable, series_kind=criterion)
    return dataset


def _declare_old_series(attributes: dict[str, dict[str, str]]) -> None:
    """Add to each series' attributes what its name tells, and its variable's standard name."""
    records: dict[str, Variable] = {}
    for structure in reversed(all_structures()):
        records |= structure.by_name | structure.only_with_chemistry
    for name, declared in attributes.items():
        for kind in _OLD_KINDS.split():
            if (variable := name.removesuffix(f"_{kind}")) != name:
                declared.update(series_of=variable, series_kind=kind)
                if variable in records:
                    declared["csdms_standard_name"] = records[variable].standard_name
        if name in ("pfejk", "tfejk"):  # of input updating
            declared.update(series_of=name, series_kind="increment")
