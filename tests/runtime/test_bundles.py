"""A network in bundles gives the bits that it gives step by step."""

import threading

import numpy as np
import pytest
import xarray as xr
from helpers import assert_mentions, everything, refusal, started, weather, write, write_netcdf

from pulse_bmi import Model
from pulse_bmi.forcing import provider
from pulse_bmi.models import all_structures, get_structure
from pulse_bmi.runtime import bundling
from pulse_bmi.runtime import run as running
from pulse_bmi.variables import Role

DAYS = 150
SHAPES = {
    "tree": lambda index, random: (index - 1) // 2,
    "chain": lambda index, random: index - 1,
    "rivers": lambda index, random: index - 1 - random.integers(30),  # some leave the catchment
}


@pytest.fixture(autouse=True)
def bundled(monkeypatch):
    """Even a small network is bundled, in several blocks. Lists the steps that were taken so."""
    taken, advance = [], running.advance_in_bundles

    def spy(*arguments):
        if is_done := advance(*arguments):
            taken.extend(arguments[3])
        return is_done

    monkeypatch.setattr(bundling, "_LEAST_WORK", 0)
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 1)
    monkeypatch.setattr(running, "advance_in_bundles", spy)
    return taken


def network(shape="rivers", count=150, structure="pulse", gap=None, **settings):
    """Subbasins that differ in all that the lanes of a bundle might wrongly share."""
    random, subbasins = np.random.default_rng(count), []
    usual = [v for v in get_structure(structure).with_role(Role.PARAMETER) if v.calibration]
    for index in range(count):
        below = SHAPES[shape](index, random)
        own = {v.name: random.uniform(*v.calibration[:2]) for v in usual if random.random() < 0.5}
        own |= {"wsteg": random.choice([1.0, 4.0, 15.0]).item()}
        bands = [{"elevation": 300 * band, "fraction": 0.5} for band in range(2)]
        if get_structure(structure).glaciers:
            bands[1]["glacier"] = 0.2
        subbasins.append(
            {"id": f"s{index}", "downstream": f"s{below}" if below >= 0 else None}
            | {"area": random.uniform(1, 50), "forest": random.choice([0, 0.2, 0.4]).item()}
            | {"lake": random.choice([0, 0, 0, 0.001, 0.3]).item(), "parameters": own}
            | ({"bands": bands} if random.random() < 0.1 else {})
        )
    days = np.arange(DAYS)[:, np.newaxis] + random.integers(200, size=count)
    series = {name: values[days] for name, values in weather().items()}
    if gap:
        series["pr"][gap, 7] = np.nan
    observed = np.where(np.arange(count) % 40 == 0, series["pet"], np.nan)
    variables = {"pr": (series["pr"], "mm/d"), "tas": (series["tas"], "degC")}
    variables |= {"pet": (weather(DAYS)["pet"], "mm/d"), "qobs": (observed, "mm/d")}
    forcing = write_netcdf(variables, ids=[subbasin["id"] for subbasin in subbasins])
    return {"forcing": forcing, "subbasins": subbasins, "structure": structure, **settings}


def step_by_step(config):
    bmi = started(config)
    for _ in range(DAYS):
        bmi.update()
    return everything(bmi)


def at_once(config):
    bmi = started(config)
    bmi.update_until(bmi.get_end_time())
    return everything(bmi)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_variable_ends_the_same(shape, bundled):
    config = network(shape)
    assert at_once(config) == step_by_step(config)
    assert bundled == list(range(1, DAYS - 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", [s.name for s in all_structures() if s.name != "pulse"])
def test_so_it_does_in_the_other_structures(name, bundled):
    config = network(structure=name)
    assert at_once(config) == step_by_step(config)
    assert bundled


def test_with_dated_changes_a_spin_up_and_a_restart(bundled):
    changes = [
        {"date": "2000-01-30", "maxbas": 1, "lag": 0},  # while the queues hold water for longer
        {"date": "2000-02-10", "until": "2000-04-01", "subbasin": "s90", "qlat": -0.2, "pfejk": 1},
        {"date": "2000-03-05", "subbasin": "s3", "icmax": 2, "wlake": 0},
    ]
    config = network(changes=changes)
    whole = Model(config | {"spin_up": {"repeats": 1}})
    first = whole.run("2000-02-29")
    whole.save_state("state.nc")
    rest = whole.run()
    assert len(bundled) > 1.8 * DAYS
    again = Model(config | {"initial_state": "state.nc"}).run()
    xr.testing.assert_equal(again.discharge.drop_attrs(), rest.discharge.drop_attrs())

    stepped = Model(config | {"spin_up": {"repeats": 1}})
    for results in (first, rest):
        for day in range(len(results.time)):
            stepped.step()
            for name in ("discharge", "sm", "sp", "wlake", "acdif", "qobs"):
                np.testing.assert_array_equal(results[name][day], stepped[name], name)


def test_neither_threads_nor_the_order_of_the_subbasins_matter(bundled):
    config = network()
    one = Model(config, threads=1).run()
    xr.testing.assert_identical(Model(config, threads=5).run().drop_attrs(), one.drop_attrs())
    turned = Model(config | {"subbasins": config["subbasins"][::-1]}).run()
    np.testing.assert_array_equal(turned.discharge[:, ::-1], one.discharge)
    assert len(bundled) > 2.8 * DAYS


def test_what_was_set_before_is_booked_and_external_forcing_holds(bundled):
    config = network(forcing="external", start="2000-01-01", end="2000-05-29")
    models = Model(config), Model(config)
    for model in models:
        model["pr"], model["tas"], model["pet"] = np.arange(150) % 7, np.arange(150) % 9 - 3, 1
        model["lz"] += 5
    models[0].run(variables=[])
    for _ in range(DAYS):
        models[1].step()
    assert bundled
    assert models[0].balance() == models[1].balance()
    assert models[0].balance()["updates"] > 1


@pytest.mark.parametrize("name", ['Ån: "övre" #1', "two\u2028lines"])
def test_the_results_hold_a_set_up_that_gives_them_again(name):
    config = network(end="2000-01-10")
    config["subbasins"][3] |= {"name": name, "area": 1e-5}
    results = Model(config).run()
    again = Model(write("again.yaml", results.attrs["configuration"])).run()
    xr.testing.assert_equal(again, results)


def test_the_totals_of_the_catchment_can_still_be_recorded():
    results = Model(network()).run(variables=["total_discharge", "discharge"])
    outlets = results.discharge.values[:, results.downstream == ""]
    np.testing.assert_allclose(results.total_discharge.squeeze(), outlets.sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_gap_in_the_forcing_stops_all_threads_and_leaves_a_sound_model(threads):
    model, before = Model(network(gap=100), threads=threads), threading.active_count()
    assert_mentions(refusal(model.run), "pr has no value on 2000-04-10", "s7")
    assert threading.active_count() == before
    flows = model.run("2000-04-01").discharge
    sound = Model(network()).run("2000-04-01").discharge
    np.testing.assert_array_equal(flows, sound[-len(flows) :])


def test_a_broken_balance_is_reported_with_its_day_and_subbasin(bundled):
    def message(go):
        model = Model(network(changes=[{"date": "2000-02-15", "until": "2000-05-01", "pfejk": 9}]))
        model._run.views["surface_share"][200] *= 1 + 2e-3  # so it books more rain than it gets
        return refusal(go, model)

    stepped = message(lambda model: [model.step() for _ in range(DAYS)])
    assert_mentions(stepped, "The water balance of subbasin s")
    assert "2000-01-01" not in stepped
    assert message(Model.run) == stepped
