"""What every structure, in every variant, has to do. Its bmi-tester run is in couplers/."""

import cf_units
import numpy as np
import pytest
import standard_names
from helpers import ONE, everything, started, valley, value, weather, write_csv
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import cases

from pulse_bmi import Assimilator, Ensemble, Model, calibrate, report, run
from pulse_bmi.config.load import structure_of
from pulse_bmi.covers import COVERS
from pulse_bmi.models import all_structures, folders, get_structure
from pulse_bmi.variables import STORE, Grid, Role, ShareOf

TRACERS = {"chloride": {}, "oxygen18": {}, "clock": {"kind": "age"}}
STRUCTURE = structure_of({"chemistry": {"tracers": TRACERS, "age_distribution": [0.5, 7]}})
SUBBASIN, ZONE = Grid.SUBBASIN, Grid.ZONE
each_table = pytest.mark.parametrize(
    "structure", [STRUCTURE, *all_structures()[1:]], ids=lambda own: own.name
)
each_variant = pytest.mark.parametrize("name", [structure.name for structure in all_structures()])

FIXED = {
    "pr": ("atmosphere_water__precipitation_leq-volume_flux", "mm d-1", SUBBASIN),
    "tas": ("land_surface_air__temperature", "degC", SUBBASIN),
    "pet": ("land_surface_water__potential_evapotranspiration_volume_flux", "mm d-1", SUBBASIN),
    "sp": ("snowpack__liquid-equivalent_depth", "mm", ZONE),
    "sm": ("soil_water__volume-per-area_concentration", "mm", ZONE),
    "lz": ("groundwater__volume-per-area_storage_density", "mm", SUBBASIN),
    "evp": ("land_surface_water__evaporation_volume_flux", "mm d-1", SUBBASIN),
    "runoff": ("land_surface_water__runoff_volume_flux", "mm d-1", SUBBASIN),
    "qcom": ("channel_exit_water__volume-per-area_flow_rate", "mm d-1", SUBBASIN),
    "discharge": ("channel_exit_water_x-section__volume_flow_rate", "m3 s-1", SUBBASIN),
    "alkalinity": ("channel_water__alkalinity", "mol m-3", SUBBASIN),
    "ph": ("channel_water__ph", "1", SUBBASIN),
}
TABLE_8 = (
    "prec temp pfejk tfejk sp wc ic icsp melt insoil sm evp cflux clz lz qgen wlake acdif qcom qobs"
)


def test_the_promised_names():
    found = {name: STRUCTURE.find(name) for name in (*FIXED, *TABLE_8.split())}
    assert {n: (found[n].standard_name, found[n].units, found[n].grid) for n in FIXED} == FIXED


@each_table
def test_names_are_unique(structure):
    public = [v for v in structure.variables if v.public]
    names = [v.name for v in structure.variables]
    names += [name for v in public for name in (v.standard_name, *v.synonyms)]
    assert len(names) == len(set(names))


def test_a_quantity_has_one_name_and_one_unit_everywhere():
    variables = [v for own in (STRUCTURE, *all_structures()) for v in own.variables if v.public]
    distinct = {(v.name, v.standard_name, v.units, v.grid) for v in variables}
    assert len(distinct) == len({own[0] for own in distinct}) == len({own[1] for own in distinct})


@each_table
def test_the_declarations_are_sound(structure):
    grids = {other.name: other.grid for other in structure.variables}
    for variable in (v for v in structure.variables if v.public):
        assert standard_names.is_valid_name(variable.standard_name), variable
        assert cf_units.Unit(variable.units).is_udunits(), variable
        assert variable.description
        low, high = variable.valid
        default = variable.default
        if variable.role in (Role.PARAMETER, Role.STATE) and not isinstance(default, ShareOf):
            defaults = [default[cover] for cover in COVERS] if type(default) is dict else [default]
            bottom, top, search, _ = variable.calibration or (low, high, None, False)
            assert low <= bottom <= min(defaults) <= max(defaults) <= top <= high, variable
            least, typical, most = search or (bottom, (bottom + top) / 2, top)
            assert low <= least <= bottom < top <= most <= high, variable
            assert least < typical < most or not search, variable
        if variable.role is Role.STATE and variable.name not in structure.of_chemistry:
            assert structure.find(variable.decides or variable.name).balance == STORE, variable
        for name in (variable.ceiling, variable.over, getattr(default, "variable", None)):
            assert name is None or grids[name] is variable.grid, variable


def random_parameters(name, seed, members=None):
    """Anywhere in the usual ranges."""
    random = np.random.default_rng(seed)
    usual = [v for v in get_structure(name).with_role(Role.PARAMETER) if v.calibration]
    return {v.name: np.array(random.uniform(*v.calibration[:2], members)).tolist() for v in usual}


def any_valley(name, **settings):
    """With a glacier, a slope, long-term temperatures, a dated change and a spin-up."""
    config = valley(structure=name, monthly_tas=[-6, -5, -2, 3, 8, 12, 14, 13, 9, 4, -1, -4])
    config["subbasins"][0]["bands"][2] |= {"glacier": 0.4, "aspect": "south"}
    changes = [{"date": "2001-06-01", "maxbas": 1.5}]
    for subbasin in config["subbasins"]:
        subbasin.pop("parameters", None), subbasin.pop("lag", None)
    return config | {"parameters": {}, "initial_state": {}, "changes": changes} | settings


def water_in(model, name):
    """All stores in mm km2, from the public variables and the areas alone."""
    total, structure = 0.0, get_structure(name)
    lake = model["lake"] * ("wlake" in structure.by_name)
    zones = model["zone_subbasin"].astype(int)
    for variable in (v for v in structure.variables if v.public and v.balance == STORE):
        if variable.grid is SUBBASIN:
            share = {"land": 1 - lake, "outlet_lake": lake}.get(variable.over, 1)
            total += (model[variable.name] * share) @ model["area"]
            continue
        share = model["zone_glacier"] if variable.over == "glacier_share" else 1
        total += (model[variable.name] * share) @ model["zone_area"]
        for b in np.flatnonzero(model["lake"]) if variable.over == "surface_share" else ():
            own = np.flatnonzero(zones == b)
            order = model["zone_elevation"], model["zone_glacier"] == 1, model["zone_forest"]
            lowest_open = own[np.lexsort([key[own] for key in order])[0]]
            total += model[variable.name][lowest_open] * model["lake"][b] * model["area"][b]
    return total


@pytest.mark.parametrize(
    "name",
    ["pulse", *(pytest.param(own.name, marks=pytest.mark.slow) for own in all_structures()[1:])],
)
@settings(max_examples=settings().max_examples // 6)
@given(cases(steps=60), st.integers(0, 999))
def test_the_balance_closes_from_the_results(name, case, seed):
    subbasins = [own | {"parameters": {}} for own in case.config["subbasins"]]
    model = Model(
        case.write()
        | {"structure": name, "parameters": random_parameters(name, seed), "subbasins": subbasins}
    )
    before, known = water_in(model, name), get_structure(name).by_name
    exchanged = [flux for flux in ("seepage", "qaquifer") if flux in known]
    results = model.run(variables=["prec", "evp", "discharge", "qgen", *exchanged])
    gained = ((results.prec + results.get("seepage", 0)) * results.area).sum().item()
    lost = ((results.evp + results.get("qaquifer", 0)) * results.area).sum().item()
    lost += 86.4 * results.discharge.values[:, results.downstream == ""].sum()
    change, allowed = water_in(model, name) - before, 1e-9 * (abs(gained) + lost + abs(before))
    assert abs((gained - lost) * case.dt - change) < allowed
    assert (results.qgen >= 0).all()
    assert model.balance()["updates"] == 0


@each_variant
def test_a_restart_and_single_steps_give_the_same_bits(name):
    config = any_valley(name, parameters=random_parameters(name, 1))
    whole, first = started(config), started(config)
    whole.update_until(whole.get_end_time())
    for _ in range(200):
        first.update()
    first.save_state("state.nc")
    second = started(config | {"initial_state": "state.nc"})
    second.update_until(second.get_end_time())
    assert everything(second) == everything(whole)


@each_variant
def test_states_and_memory_are_all_that_a_step_depends_on(name):
    config = any_valley(name, parameters=random_parameters(name, 2))
    one, other = (
        started(config),
        started(config | {"changes": [{"date": "2000-11-01", "pfejk": 90}, *config["changes"]]}),
    )
    for bmi in (one, other):
        bmi.update_until(40 * 86400.0)
    for variable in set(one.get_input_var_names()) & set(one.get_output_var_names()):
        other.set_value(variable, value(one, variable))
    for bmi in (one, other):
        bmi.update_until(60 * 86400.0)
    np.testing.assert_array_equal(value(one, "discharge"), value(other, "discharge"))
    np.testing.assert_allclose(value(other, "balance_error"), 0, atol=1e-9)


@each_variant
def test_members_equal_single_runs(name):
    config, values = (
        any_valley(name, spin_up=1, time_step="12h"),
        random_parameters(name, 3, members=3),
    )
    names = ["discharge", "evp", *(v.name for v in get_structure(name).with_role(Role.STATE))]
    members = Ensemble(config, values).run(variables=names)
    for member in range(3):
        parameters = {key: own[member] for key, own in values.items()}
        single = run(config | {"parameters": parameters}, variables=names)
        for key in names:
            np.testing.assert_allclose(members[key][member], single[key], 1e-9, 1e-8, err_msg=key)


@each_variant
def test_a_filter_improves_the_forecast_and_keeps_the_balance(name):
    series = weather(250)
    config = {"structure": name, "forcing": write_csv(series), "subbasins": ONE}
    flows = run(config | {"parameters": {"pcorr": 0.7}}).qcom.values[:, 0]
    write_csv(series | {"qobs": flows})
    river = Assimilator(config, members=40, lead=1)
    rmse = river.run().rmse.sel(source=["filter", "open_loop"]).values.ravel()
    assert rmse[0] < 0.7 * rmse[1]
    assert abs(river["balance_error"]).max() < 1e-8 < abs(river["updates"]).min()


@pytest.mark.parametrize("name", folders())
def test_a_calibration_and_a_report(name):
    series = weather(300)
    config = {"structure": name, "forcing": write_csv(series), "subbasins": ONE}
    truth = {"pcorr": 0.85, "maxbas": 2.6}
    write_csv(series | {"qobs": run(config | {"parameters": truth}).qcom.values[:, 0]})
    result = calibrate(config | {"parameters": {"maxbas": 2}}, parameters=list(truth), method="gml")
    assert result.parameters.value.to_dict() == pytest.approx(truth, rel=1e-5)
    assert len(report.draw(run(result.config)).axes) >= 5
