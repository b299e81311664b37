"""What must hold for the chemistry in any network, through every interface."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_mentions, everything, refusal, started, valley, value
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import between, cases

from pulse_bmi import Ensemble, Model, run

TRACERS = {
    "salt": {"precipitation": 2, "initial": 5},
    "oxygen18": {"precipitation": -14, "initial": -8},
    "even": {"kind": "isotope", "precipitation": 7},
    "clock": {"kind": "age"},
}
CHEMISTRY = {"tracers": TRACERS, "precipitation_ph": 4.3, "max_pulses": 6}
ADDITIONS = {"acidification": True, "organic_acids": True, "doc": 8, "aluminium": True}
PARAMETERS = st.fixed_dictionaries(
    {},
    optional={
        "plake": st.sampled_from([2, 2990, 3001, 9000]),
        "blake": between(0, 100),
        "kalk": between(-0.1, 0.3),
        "ctz": between(-0.2, 0.2),
        "lzmax": between(0, 40),
        "smpassive": between(0, 300),
        "aeqkorr": between(-0.1, 0.1),
        "limetime": between(0, 3),
        "salt_factor": between(0, 2),
    },
)
FEWER = settings(max_examples=settings().max_examples // 2)


def disturbed(model, with_chemistry):
    """Steps with updates of every store, lateral flows, and doses. Returns the discharge."""
    flows = []
    while not model.finished:
        step = len(flows)
        if step % 17 == 9:
            for name, factor in (("lz", 1.5), ("sp", 0.5), ("sm", 0.9), ("wlake", 0.999)):
                model[name] *= factor
            model["transit_queue"] *= 1.2
            model["deep"] *= 0.7
            model["lz"] += step % 5 - 2
        model["qlat"] = (step % 3 - 1) * 0.01
        if with_chemistry:
            model["lime"] = 500 * (step % 20 == 3)
            model["php"] = 4 + step % 4 / 2
        model.step()
        flows.append(model["discharge"])
    return flows


@FEWER
@given(cases(steps=50), PARAMETERS, st.sampled_from(["depth", "residence_time"]))
def test_the_water_is_unchanged_and_the_solutes_balance(case, parameters, law):
    water = case.write()
    config = water | {"chemistry": CHEMISTRY | ADDITIONS | {"law": law}}
    model = Model(config | {"parameters": water["parameters"] | parameters})
    np.testing.assert_array_equal(disturbed(model, True), disturbed(Model(water), False))

    volumes = model["pulse_volume"].reshape(6, -1).sum(axis=0)
    np.testing.assert_allclose(volumes, np.maximum(model["lz"], 0), rtol=1e-9, atol=1e-9)
    for solute in ("alkalinity", "salt", "oxygen18"):
        for id in (None, *case.ids):
            terms = model.balance(id, solute=solute)
            assert abs(terms["error"]) < 1e-9 * max(1, *map(abs, terms.values())), (solute, terms)
    assert model["even"] == pytest.approx(7, rel=1e-6)
    assert (model["salt"] >= 0).all()
    assert ((model["oxygen18"] > -14.001) & (model["oxygen18"] < -7.999)).all()
    assert ((model["young_fraction"] > -1e-9) & (model["young_fraction"] < 1 + 1e-9)).all()
    assert np.isfinite([model["ph"], model["age"], model["clock"]]).all()


@FEWER
@given(cases(steps=50), PARAMETERS)
def test_a_salt_that_is_not_in_the_stores_has_left_by_the_river(case, parameters):
    """From the series alone, without the model's own sums."""
    config = case.write() | {"chemistry": {"tracers": {"salt": {"precipitation": 2}}}}
    config["parameters"] = config["parameters"] | parameters
    model = Model(config)
    before = model["salt_storage"] @ model["area"]
    results = model.run(variables=["prec", "salt_transport"])
    terms, area = model.balance(solute="salt"), model["area"].sum()
    fallen = (
        2 * parameters.get("salt_factor", 1) * float((results.prec * results.area).sum()) * case.dt
    )
    left = results.salt_transport.values[:, results.downstream == ""].sum() * case.dt
    gained = model["salt_storage"] @ model["area"] - before  # mg/m2 times km2 is kg
    others = (terms["deficit"] + terms.get("ice", 0) - terms["evaporation"]) * area
    assert fallen + others - left == pytest.approx(gained, abs=1e-9 * (before + fallen + 1))
    assert terms["updates"] == 0


def limed(**settings):
    parameters = valley()["parameters"] | {"plake": 2000, "blake": 5, "kalk": 0.02, "cflcap": 3}
    parameters |= {"fdeep": 0.3, "fquick": 0.1}
    changes = [{"date": "2001-02-01", "lime": 9e4}, {"date": "2001-05-01", "aeqz": 0.1}]
    return valley(chemistry=CHEMISTRY, parameters=parameters, changes=changes) | settings


def test_a_restart_and_single_steps_give_the_same_bits():
    whole, first = started(limed()), started(limed())
    whole.update_until(whole.get_end_time())
    for _ in range(150):
        first.update()
    first.save_state("state.nc")
    second = started(limed(initial_state="state.nc"))
    second.update_until(second.get_end_time())
    assert everything(second) == everything(whole)


def test_states_and_memory_are_all_that_a_step_depends_on():
    one, other = started(limed()), started(limed(initial_state={"lz": 70, "sp": 30, "aeqlake": 1}))
    for bmi in (one, other):
        bmi.update_until(170 * 86400.0)
    for name in set(one.get_input_var_names()) & set(one.get_output_var_names()):
        other.set_value(name, value(one, name))
    for bmi in (one, other):
        bmi.update_until(bmi.get_end_time())
    for name in ("channel_water__ph", "channel_water__alkalinity", "salt", "age", "clock"):
        np.testing.assert_array_equal(value(one, name), value(other, name))


def test_chemistry_can_begin_from_a_restart_without_any():
    model = Model(valley())
    model.run(until="2001-03-01")
    model.save_state("water.nc")
    results = run(valley(chemistry=CHEMISTRY, initial_state="water.nc"))
    np.testing.assert_array_equal(results.discharge, model.run().discharge)
    assert "start afresh" in results.attrs["notes"]
    assert abs(results.attrs["salt_balance_error"]) < 1e-9
    assert results.attrs["salt_balance_updates"] == 0


def test_a_restart_that_does_not_fit_the_chemistry_is_refused():
    model = Model(limed())
    model.run(until="2001-05-01")
    model.save_state("state.nc")
    fewer = limed(initial_state="state.nc", chemistry=CHEMISTRY | {"max_pulses": 3})
    assert_mentions(refusal(Model, fewer), "state.nc", "max_pulses")
    other = {"tracers": {"salt": {"units": "ug/l", "precipitation": 1}}}
    assert_mentions(refusal(Model, fewer | {"chemistry": other}), "mg l-1", "ug l-1")


def scattered(count):
    """Members that fill, merge and empty their stacks on different days."""
    ranges = {"k1": (20, 200), "k3": (0, 40), "beta": (1, 4), "cflcap": (0, 4), "ttmelt": (-2, 2)}
    ranges |= {"maxbas": (1, 4.5), "smpassive": (0, 99), "ctz": (0, 0.2), "lzmax": (0, 40)}
    ranges |= {"pco2": (0, 20), "plake": (0, 3500), "limetime": (0, 5), "tau": (1, 90)}
    random = np.random.default_rng(5)
    values = {name: random.uniform(*bounds, count) for name, bounds in ranges.items()}
    has_paths = np.arange(count) % 2
    return values | {name: random.random(count) * has_paths for name in ("fquick", "fdeep")}


@pytest.mark.parametrize("law", ["depth", "residence_time"])
def test_members_equal_single_runs(law):
    config, values = limed(chemistry=CHEMISTRY | {"law": law}, spin_up=1), scattered(20)
    names = ["ph", "alkalinity", "salt", "oxygen18", "clock", "age", "phsp", "lime_used"]
    names += ["young_fraction", "phclz", "pulses", "alkalinity_storage", "age_deep"]
    ensemble = Ensemble(config, values)
    members = ensemble.run(variables=names)
    for member in (0, 9, 19):
        own = {name: float(each[member]) for name, each in values.items()}
        model = Model(config | {"parameters": config["parameters"] | own})
        single = model.run(variables=names)
        for name in names:
            np.testing.assert_array_equal(members[name][member], single[name], name)
        for name in ("pulse_volume", "pulse_age", "pulse_span", "pulse_alkalinity", "pulse_clock"):
            np.testing.assert_array_equal(ensemble[name][member], model[name], name)
    assert abs(ensemble["salt_balance_error"]).max() < 1e-8


def test_members_whose_lakes_and_soils_dry_up_keep_their_salt_and_equal_single_runs():
    config = limed()
    config["parameters"] |= {"pcorr": 0.3, "ecorr": 5, "cflcap": 0}
    values = {"zlake": [0, 30, 60, 200], "plake": [0, 25, 90, 150]}
    names = ["ph", "salt", "oxygen18", "salt_soil", "lake_crust", "soil_crust"]
    ensemble = Ensemble(config, values)
    members = ensemble.run(variables=names)
    assert members.soil_crust.max() > 0.9
    for member in range(4):
        own = {name: each[member] for name, each in values.items()}
        model = Model(config | {"parameters": config["parameters"] | own})
        single = model.run(variables=names)
        assert single.lake_crust.max() >= 10
        for name in names:
            np.testing.assert_array_equal(members[name][member], single[name], name)
        assert model.balance(solute="salt")["evaporation"] == pytest.approx(0, abs=1e-9)
    for solute in ("alkalinity", "salt", "oxygen18"):
        assert abs(ensemble[f"{solute}_balance_error"]).max() < 1e-7


@pytest.mark.parametrize("law", ["depth", "residence_time"])
def test_a_score_leaves_out_nothing_that_it_depends_on(law):
    days = ["2001-02-03", "2001-03-20", "2001-04-15", "2001-05-30"]
    samples = {"ph": [5.2, 6.1, 4.9, 6.6], "alkalinity": [0.01, 0.2, 0, 0.1], "salt": [3, 2, 4, 5]}
    rows = [",".join(map(str, row)) for row in zip(days, *samples.values(), strict=True)]
    Path("samples.csv").write_text("\n".join(["date,pH,ANC [meq/l],salt [mg/l]", *rows]))
    config = limed(
        chemistry=CHEMISTRY | ADDITIONS | {"law": law, "samples": "samples.csv"}, warmup=0
    )
    ensemble = Ensemble(config, scattered(3))
    scores = {name: ensemble.score(f"{name}:nse") for name in samples}
    results = ensemble.run(variables=samples).sel(time=days)
    outlet = [bool(entry.get("downstream")) for entry in config["subbasins"]].index(False)
    for name, observed in samples.items():
        errors = results[name].values[..., outlet] - observed
        assert scores[name] == pytest.approx(1 - (errors**2).mean(1) / np.var(observed), rel=1e-10)
    assert abs(ensemble["alkalinity_balance_error"]).max() < 1e-8
