"""The chemistry against values worked by hand and analytical solutions."""

import math

import numpy as np
import pytest
from helpers import (
    HUPSEL,
    ONE,
    TWO,
    assert_mentions,
    driven,
    external,
    refusal,
    series,
    valley,
    write_yaml,
)

from pulse_bmi import Model, run
from pulse_bmi.config import load_setup

# All rain passes the full soil at once, and the store is one linear reservoir.
LINEAR = {"k3": 50, "k2": 0, "k1": 0, "k0": 0, "cflcap": 0, "fc": 0.1}
AT_ONCE = LINEAR | {"k3": 1000}
LAKE = [{"id": "a", "area": 86.4, "lake": 1}]


def chemical(subbasins=ONE, chemistry=None, **settings):
    return driven(subbasins, chemistry=chemistry or {}, **settings)


def salty(subbasins=ONE, rain=0.0, initial=0.0, kind="salt", **settings):
    tracer = {"kind": kind, "precipitation": rain, "initial": initial}
    return chemical(subbasins, {"tracers": {"x": tracer}}, **settings)


def test_the_depth_law_by_hand():
    parameters = {"aeqz": 0.1, "alkmin": -0.02, "ctz": 0.05, "lzmax": 20, "cflcap": 0}
    model = chemical(parameters=parameters, initial_state={"lz": 30})
    model.step()
    # 5, 10, 10 and 5 mm drain at 1, 3, 8 and 23 %. Their mean of max(0, 1 - h/20) is 7/8, 1/2,
    # 1/16 and 0. At 10 degrees the season is 1.5.
    share = (0.05 * 7 / 8 + 0.3 / 2 + 0.8 / 16) / 2.3
    assert model["aeqgen"] == pytest.approx(-0.02 + 2 * 0.12 * 1.5 * share, abs=1e-14)
    # The 27.7 mm that stay are one pulse, of which the lowest 20 have `aeqz` on average.
    assert model["pulse_alkalinity"][0] == pytest.approx(-0.02 + 0.12 * 1.5 * 20 / 27.7)


def test_aeqz_below_alkmin_gives_alkmin():
    model = chemical(pr=5, parameters={"aeqz": 0.05, "alkmin": 0.2})
    assert series(model, "alkalinity", 5) == pytest.approx(0.2)


def test_a_pulse_approaches_equilibrium_from_the_humus():
    parameters = LINEAR | {"alkeq": 0.3, "tau": 8, "ctz": 0.1}
    model = chemical(chemistry={"law": "residence_time"}, pr=10, parameters=parameters)
    model.step()
    model["pr"] = 0
    days = np.arange(2, 12)
    expected = 0.3 + (-0.1 - 0.3) * np.exp(-2 * days / 8)  # pH 4 is -0.1 meq/l, but for 0.5 %
    assert series(model, "aeqgen", 10)[:, 0] == pytest.approx(expected, abs=3e-4)


def plain_stack(recharges, fractions, edges):
    """The mean age of each step's runoff, from a list of [volume, age] that is never merged."""
    pulses, deficit, ages = [], 0.0, []
    for water in recharges:
        pulses = [[volume, age + 1] for volume, age in pulses]
        refill = min(max(water, 0), deficit)
        deficit -= refill
        if water > refill:
            pulses.append([water - refill, 0.5])
        while water < 0 and pulses:
            taken = min(-water, pulses[-1][0])
            pulses[-1][0] -= taken
            water += taken
            pulses = [pulse for pulse in pulses if pulse[0] > 0]
        deficit += max(-water, 0)
        bottom, flow, weighted = 0.0, 0.0, 0.0
        for pulse in pulses:
            top = bottom + pulse[0]
            overlaps = np.clip(edges[1:], bottom, top) - np.clip(edges[:-1], bottom, top)
            drained = overlaps @ fractions
            pulse[0] -= drained
            bottom, flow, weighted = top, flow + drained, weighted + drained * pulse[1]
        ages.append(weighted / flow if flow else np.nan)
    return np.array(ages)


def lowland(**chemistry):
    config = valley(chemistry=chemistry, initial_state={}, parameters={"cflcap": 4, "lzmin": None})
    return config | {"subbasins": [{"id": "a", "area": 5}]}


def test_the_stack_agrees_with_a_plain_list_and_converges_as_max_pulses_grows():
    names = ["clz", "lz", "age", "young_fraction", "alkalinity"]
    exact = run(lowland(max_pulses=400, law="residence_time"), variables=names)
    assert exact.lz.min() < -1
    expected = plain_stack(
        exact.clz.values[:, 0], np.array([0.01, 0.03, 0.08, 0.23]), np.array([0, 5, 15, 25, 1e9])
    )
    flows = ~np.isnan(expected)
    np.testing.assert_allclose(exact.age.values[flows, 0], expected[flows], rtol=1e-9)

    runs = [run(lowland(max_pulses=n, law="residence_time"), variables=names) for n in (4, 16, 64)]
    for name in names[2:]:
        errors = [float(abs(own[name] - exact[name])[flows].mean()) for own in runs]
        assert errors[0] > 3 * errors[1] > 9 * errors[2] > 0, name


@pytest.mark.parametrize(("word", "has_them"), [("true", True), ("Yes", True), ("false", False)])
def test_the_usual_ages_can_be_switched_on_in_yaml(word, has_them):
    path = write_yaml(external(chemistry={"age_distribution": word}))
    assert ("younger_than_365d" in load_setup(path).structure.by_name) == has_them


@pytest.mark.parametrize("step", ["1d", "6h"])
def test_the_ages_of_a_linear_reservoir_are_exponential(step):
    chemistry = {"age_distribution": [5, 20], "tracers": {"clock": {"kind": "age"}}}
    model = chemical(chemistry=chemistry, pr=3, parameters=LINEAR | {"maxbas": 0}, time_step=step)
    model.run(variables=[])
    mean = -1 / math.log(0.95)
    assert model["age"] == pytest.approx(mean, rel=3e-4)
    assert model["clock"] == pytest.approx(mean + 0.1 / 3, rel=3e-4)  # with the soil's 0.1 mm
    for name, days in (("younger_than_5d", 5), ("younger_than_20d", 20), ("young_fraction", 70)):
        assert model[name] == pytest.approx(1 - math.exp(-days / mean), abs=0.003), name
    assert model["pulses"] == 32


def test_a_tracer_breaks_through_a_linear_reservoir():
    model = salty(rain=2.0, pr=1000, parameters=LINEAR, initial_state={"lz": 19_000})
    days = np.arange(1, 61)
    assert series(model, "x", 60)[:, 0] == pytest.approx(2 * (1 - 0.95**days), abs=2e-5)


def test_the_passive_volume_damps_a_tracer():
    model = salty(rain=1.0, pr=10, parameters=AT_ONCE | {"fc": 40, "smpassive": 150})
    assert series(model, "x", 5)[:, 0] == pytest.approx(1 - 0.95 ** np.arange(1, 6))


@pytest.mark.parametrize(("kind", "expected"), [("salt", 2.5), ("isotope", 1.5)])
def test_evaporation_concentrates_a_salt_and_carries_an_isotope(kind, expected):
    parameters = {"fc": 20, "lp": 0.1, "k3": 300, "icmax": 0.5}
    model = salty(rain=1.5, kind=kind, pr=5, pet=2, parameters=parameters)
    model.run(variables=[])
    assert model["qcom"] == pytest.approx(3)
    assert model["x"] == pytest.approx(expected, rel=1e-6)
    assert (model.balance(solute="x")["evaporation"] == 0) == (kind == "salt")


def drying_lake(**settings):
    """It holds 100 mm, is nearly dry at 10 mm, and is empty after 25 days."""
    return salty(LAKE, initial=2, pet=4, parameters={"zlake": 100}, **settings)


@pytest.mark.parametrize("step", ["1d", "6h"])
def test_a_lake_that_dries_up_leaves_a_crust_that_dissolves_when_it_fills(step):
    model = drying_lake(initial_state={"aeqlake": -0.01}, time_step=step)
    dry = model.run(until="2000-01-30", variables=["x_lake", "aeqlake", "wlake", "lake_crust"])
    level = np.maximum(100 - 4 * 30 * np.arange(1, len(dry.time) + 1) / len(dry.time), 0)
    assert dry.x_lake.values[:, 0] == pytest.approx(200 / np.maximum(level, 10))
    assert dry.aeqlake.values[:, 0] == pytest.approx(-1 / np.maximum(level, 10))
    assert dry.lake_crust.values[:, 0] == pytest.approx(np.maximum(10 - level, 0))
    model["pr"], model["pet"] = 50, 0
    model.run(until="2000-01-31", variables=[])
    assert [model["x_lake"][0], model["lake_crust"][0]] == pytest.approx([200 / 50, 0])
    terms = model.balance(solute="x")
    assert terms["evaporation"] == 0
    assert abs(terms["error"]) < 1e-10


def test_a_lake_that_dries_up_leaves_no_crust_of_an_isotope():
    model = drying_lake(kind="isotope", rain=-9)
    assert series(model, "x_lake", 30) == pytest.approx(2)
    model["pr"], model["pet"] = 1, 0
    model.step()
    assert model["x_lake"] == pytest.approx(-9)
    assert model.balance(solute="x")["evaporation"] == pytest.approx(200)


def test_the_river_below_a_dry_lake_is_like_one_without_a_lake():
    parameters = {"zlake": 50.04, "aeqz": 0.1}
    settings = {"pet": 5, "parameters": parameters, "initial_state": {"aeqlake": -0.03}}
    below, without = (
        series(chemical([ONE[0] | {"lake": share}], **settings), "ph", 20) for share in (0.5, 0)
    )
    assert below.min() > 3.8  # 5 times 0.03 meq/l of acid
    np.testing.assert_array_equal(below[8:], without[8:])


def test_a_lakes_active_part_that_dries_up_hands_its_salt_to_the_passive_part():
    parameters = {"zlake": 100, "plake": 79.999, "blake": 0}
    model = salty(LAKE, initial=2, pet=5, parameters=parameters)
    expected = [40 / 15, 40 / 10, 40 / 10, 40 / 10, 200 / 75]
    assert series(model, "x", 5)[:, 0] == pytest.approx(expected, rel=1e-3)


def test_lime_does_not_dissolve_in_a_dry_lake():
    model = drying_lake()
    series(model, "x", 30)
    model["lime_left"] = 1000
    model.step()
    assert model["lime_left"] == 1000


def test_a_soil_that_dries_out_keeps_its_salt():
    model = salty(initial=2, pet=5, parameters={"fc": 20, "cflcap": 0, "k3": 1000})
    assert series(model, "x_soil", 100).max() == pytest.approx(2 * 20 / 1)
    assert model["sm"] < 1e-9
    model["pr"], model["pet"] = 80, 0
    model.step()
    assert model["x"] == pytest.approx(2 * 20 / 80)


def test_snow_keeps_its_acidity_until_it_melts_into_the_lake():
    model = chemical(LAKE, pr=10, tas=-5, parameters={"klake": 0}, initial_state={"wlake": 980})
    for ph in (4.0, 5.0):
        model["php"] = ph
        model.step()
    assert model["aeqp"] == pytest.approx(-0.0094, abs=1e-4)
    assert model["phsp"] == pytest.approx(-math.log10(0.55e-4), abs=0.003)
    assert model["aeqlake"] == 0
    model["pr"], model["tas"] = 0, 20
    model.step()
    assert model["phinsm"] == model["phsp"]
    assert model["aeqlake"] == pytest.approx(-(0.09994 + 0.00935) * 10 / 1000, rel=1e-3)


def test_the_ph_of_rain_does_not_reach_a_river_without_a_lake():
    acid, clean = (chemical(chemistry={"precipitation_ph": ph}, pr=9) for ph in (3, 6))
    np.testing.assert_array_equal(series(acid, "ph", 20), series(clean, "ph", 20))
    assert acid["phsm"] == acid["phclz"] == 4


def test_a_lakes_two_parts_move_to_a_common_concentration_by_month():
    chemistry = {"clake": [50] + [0] * 11}
    states = {"wlake": 3000, "aeqlake": 0.3, "aeqlap": 0}
    model = chemical(LAKE, chemistry, parameters={"plake": 2000, "blake": 20}, initial_state=states)
    left = 0.9 ** np.minimum(np.arange(1, 41), 31)
    assert series(model, "aeqlake", 40)[:, 0] == pytest.approx(0.1 + 0.2 * left)
    assert model["aeqlap"] == pytest.approx(0.1 - 0.1 * left[-1])


def test_only_the_active_part_takes_the_inflow():
    parameters = {"plake": 2900, "blake": 0, "klake": 0, "alkalinity_lateral": 1}
    model = chemical(LAKE, parameters=parameters, initial_state={"aeqlake": 0.2})
    model["qlat"] = 25  # mm a day
    model.step()
    assert model["alkalinity"] == pytest.approx((100 * 0.2 + 25) / 125)
    assert model["aeqlap"] == 0.2


def test_rivers_mix_by_their_flows_after_the_lag_and_aeqkorr_stays_behind():
    subbasins = [
        TWO[0] | {"lag": 1, "parameters": {"alkmin": 0.4, "aeqkorr": 1}},
        TWO[1] | {"parameters": {"alkmin": 0.1}},
    ]
    model = chemical(subbasins, parameters=AT_ONCE | {"aeqz": 0})
    model["pr"] = [3, 1]
    np.testing.assert_allclose(series(model, "aeqcom", 2), [[1.4, 0.1], [1.4, 0.325]])
    assert model["aeqtco"][1] == pytest.approx(0.325 * 4 * 86400)


def test_the_transformation_mixes_the_days():
    model = salty(pr=1e4, parameters=AT_ONCE | {"maxbas": 4})
    series(model, "x", 5)
    model["x_precipitation"] = 8
    assert series(model, "x", 4)[:, 0] == pytest.approx([1, 4, 7, 8], rel=1e-4)


def test_the_floor_and_the_lime_that_it_takes():
    model = chemical(pr=2, parameters=AT_ONCE | {"alkmin": -0.05, "aeqz": -1, "kalk": 0.1})
    model.step()
    assert model["alkalinity"] == pytest.approx(0.1)
    assert model["lime_used"] == pytest.approx(0.15 * 2 * 86400 * 0.05004)  # 2 m3/s
    assert model.balance(solute="alkalinity")["lime"] == pytest.approx(0.3)


def test_a_dated_dose_dissolves_in_the_lake():
    tonnes = 86.4e6 * 3 * 0.05004 / 1000  # for 1 meq/l
    changes = [{"date": "2000-01-02", "lime": 100 * tonnes}]
    model = chemical(LAKE, changes=changes, parameters={"limetime": 5}, time_step="12h")
    model.run(until="2000-01-01")
    assert model["aeqlake"] == 0
    model.run(until="2000-01-11")
    left = (math.exp(-10 / 5) + math.exp(-9.5 / 5)) / 2  # half of it came at noon
    assert model["aeqlake"] == pytest.approx(0.1 * (1 - left))
    assert model["lime_left"] == pytest.approx(100 * tonnes * left)


def test_a_dose_waits_for_water_and_stops_at_saturation():
    model = chemical(parameters=AT_ONCE | {"aeqz": 0}, initial_state={"lime_left": 20_000})
    model.step()
    assert model["lime_left"] == 20_000
    model["pr"] = 1
    expected = [2, 2, 20_000 / (86400 * 0.05004) - 4, 0]
    assert series(model, "alkalinity", 4)[:, 0] == pytest.approx(expected)


def test_recharge_fills_the_deficit_first():
    model = salty(rain=2, initial=2, pr=10, parameters=LINEAR, initial_state={"lz": -4})
    model.step()
    assert model["pulse_volume"][:2] == pytest.approx([6 * 0.95, 0])
    assert model.balance(solute="x")["deficit"] == pytest.approx(-8)


def test_capillary_rise_takes_from_the_top():
    model = salty(parameters={"k3": 0, "k2": 0, "fc": 100, "cflcap": 6}, initial_state={"sm": 50})
    model["lz"], model["pulse_volume"] = 7, np.pad([5.0, 2], (0, 30))
    model["pulse_x"] = np.pad([1.0, 10], (0, 30))
    model.step()
    assert model["pulse_volume"][:2] == pytest.approx([4, 0])
    assert model["x_soil"] == pytest.approx((2 * 10 + 1) / 53)


def test_a_new_lz_scales_the_stack_and_is_booked():
    model = salty(rain=3, initial=3, pr=4, parameters=LINEAR)
    series(model, "x", 10)
    twin, added = model.copy(), model["lz"][0]
    model["lz"] *= 2
    model["pr"] = twin["pr"] = 0
    model.step(), twin.step()
    assert model["pulse_volume"] == pytest.approx(2 * twin["pulse_volume"])
    assert model["age"] == pytest.approx(twin["age"])
    assert model.balance(solute="x")["updates"] == pytest.approx(3 * added)


def test_the_first_water_has_phlz():
    parameters = {"tau": 1e6, "alkeq": 0}
    states = {"lz": 10, "phlz": 6.1}
    model = chemical(
        ONE, {"law": "residence_time"}, tas=0, parameters=parameters, initial_state=states
    )
    model.step()
    assert model["phqgen"] == pytest.approx(6.1, abs=1e-5)


def test_all_sixteen_of_table_8_have_values():
    names = "php phsp aeqp phsm phinsm phclz aeqlaa aeqlap aeqgen aeqcom phqgen phqcom aeqtco"
    model = Model(valley(chemistry={}))
    assert np.isfinite(model.run(variables=names.split()).to_dataarray()).all()
    assert np.isnan([model[name] for name in ("aeqobs", "phqobs", "aeqtob")]).all()


def test_without_chemistry_its_settings_are_kept_and_its_names_explained():
    config = valley(parameters={"aeqz": 0.1}, changes=[{"date": "2001-01-01", "lime": 5}])
    assert "without a chemistry section: aeqz, lime." in run(config).attrs["notes"]
    assert_mentions(refusal(Model(config).__getitem__, "ph"), "needs a chemistry section")


@pytest.mark.parametrize(
    ("chemistry", "words"),
    [
        ({"law": "deep"}, ["chemistry.law", "residence_time"]),
        ({"max_pulses": 10**9}, ["chemistry.max_pulses", "5000"]),
        ({"tracers": ["chloride"]}, ["tracers.chloride", "no value in precipitation"]),
        ({"tracers": {"ph": {"precipitation": 1}}}, ["the name ph is taken"]),
        ({"tracers": ["=1+1"]}, ["name a tracer"]),
        ({"tracers": {"x": {"precipitation": -3}}}, ["kind: isotope"]),
        ({"tracers": {"x": {"units": "bananas"}}}, ["not a unit"]),
        ({"substance": "sulphat"}, ["sulfate"]),
    ],
)
def test_bad_settings(chemistry, words):
    assert_mentions(refusal(Model, valley(chemistry=chemistry)), *words)


def test_no_tracer_can_take_a_name_that_results_have():
    results = run(HUPSEL, variables=["qcom", "sm"])
    for name in {*results.variables, *results.dims}:
        chemistry = {"tracers": {name: {"kind": "age"}}}
        assert_mentions(refusal(Model, valley(chemistry=chemistry)), "is taken")


def test_a_store_that_drains_away_to_nothing_keeps_its_concentration():
    model = salty(initial=3, parameters=LINEAR | {"k3": 900}, initial_state={"lz": 10})
    assert model.run(variables="x").x.values == pytest.approx(3)
    assert model["lz"] < 1e-320
