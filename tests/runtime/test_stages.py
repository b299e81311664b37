"""Stages that exist only here, to show what the runtime gives to any model, outlet or reach."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import TWO, driven, series

from pulse_bmi import Ensemble
from pulse_bmi.extension import (
    RIVER,
    STORE,
    Grid,
    Land,
    Queue,
    Role,
    Stages,
    Structure,
    Subbasins,
    Variable,
    declare,
    internal,
    only_rain,
    queue_variables,
    rows,
)
from pulse_bmi.rivers import junction
from pulse_bmi.runtime import bundling
from pulse_bmi.structure.stages import Outlet


def store(name):
    return Variable(name, f"{name}__depth", "mm", Grid.SUBBASIN, Role.STATE, name, balance=STORE)


def output(name):
    return Variable(name, f"{name}__value", "1", Grid.SUBBASIN, Role.OUTPUT, name)


VARIABLES = declare(store("behind_gate"), store("in_reach"), *map(output, ("day", "when")))
B = rows(VARIABLES, Grid.SUBBASIN)


def run_off(basin, b, step):
    basin[B.qgen, b] = basin[B.from_zones, b] / step.dt
    basin[B.day, b], basin[B.when, b] = step.day_of_year, step.time


def gate_that_opens_in_january(basin, b, step):
    water = (
        basin[B.behind_gate, b]
        + junction.inflow(basin, b) * step.dt
        + basin[B.on_lake, b] * basin[B.lake, b]
    )
    released = water if step.month == 1 else 0.0
    basin[B.behind_gate, b] = water - released
    junction.discharge(basin, b, released / step.dt)


def reach_that_halves(basin, b, step):
    water = basin[B.in_reach, b] + basin[B.qdown, b] * step.dt
    basin[B.in_reach, b], basin[B.qdown, b] = water / 2, water / 2 / step.dt


GATED = replace(
    RIVER,
    outlets=(junction.PLAIN, Outlet((gate_that_opens_in_january,), where="outlet_lake")),
    reaches=(*RIVER.reaches, reach_that_halves),
)
STAGES = Stages(VARIABLES, land=[Land(only_rain), Subbasins(run_off)], river=GATED)
PERIOD = {"start": "2000-12-30", "end": "2001-02-10"}
# 2 mm a day wait for January, and then pass a reach that gives half of what it has.
RELEASED, DELIVERED = [0, 0, 6, 2, 2], [0, 0, 3, 2.5, 2.25]
ABOVE = TWO[0] | {"lake": 0.5}


@pytest.fixture(autouse=True)
def _use_these_stages(monkeypatch):
    structure = Structure("test", "Test", VARIABLES, STAGES)
    monkeypatch.setattr("pulse_bmi.config.load.get_structure", lambda name: structure)


@pytest.mark.slow
def test_a_step_knows_its_date():
    model = driven([ABOVE, TWO[1]], pr=2, time_step="12h", **PERIOD)
    results = model.run("2001-01-01", variables=["day", "when"]).sel(subbasin="b")
    assert results.day.values.tolist() == [365, 365, 366, 366, 1, 1]
    new_year = 31 * 365 + 8  # days from 1970, with the leap days
    assert results.when.values.tolist() == [new_year + half / 2 for half in range(-4, 2)]


@pytest.mark.slow
def test_an_outlet_and_a_reach_of_ones_own():
    model = driven([ABOVE, TWO[1]], pr=2, **PERIOD)
    flows = series(model, "discharge", 5)
    assert flows[:, 0] == pytest.approx(RELEASED)
    assert flows[:, 1] == pytest.approx(np.add(DELIVERED, 2))
    assert model.balance()["error"] == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_they_serve_members_and_bundles_too(monkeypatch):
    config = {"forcing": "external", "subbasins": [ABOVE, TWO[1]], **PERIOD}
    members = Ensemble(config, {"pcorr": [1, 2]})
    members["pr"], members["tas"], members["pet"] = 2, 5, 0
    flows = members.run("2001-01-03").discharge.sel(subbasin="b")
    assert flows.values == pytest.approx(np.outer([1, 2], np.add(DELIVERED, 2)))

    monkeypatch.setattr(bundling, "_LEAST_WORK", 0)
    pairs = [ABOVE | {"id": f"a{n}", "downstream": n} for n in range(40)]
    model = driven([*pairs, *(TWO[1] | {"id": n} for n in range(40))], pr=2, **PERIOD)
    assert model._run.inputs.bundling
    flows = model.run(variables="discharge").discharge.values[:5, 40:]
    assert flows == pytest.approx(np.outer(np.add(DELIVERED, 2), np.ones(40)))


@pytest.mark.slow
def test_a_queue_is_left_out_only_if_no_subbasin_needs_it(monkeypatch):
    switch = internal("is_large", Grid.SUBBASIN, "1 where the queue is needed")
    variables = declare(switch, *queue_variables("held", "held_water", "Water that is held"))
    row = rows(variables, Grid.SUBBASIN).is_large

    def prepare(basin, b, step):
        basin[row, b] = basin[B.area, b] > 10.0

    def at_once(basin, b, slot, steps):
        return 1.0 if slot == 0 else 0.0

    ends = {"enters": "from_zones", "leaves": "qgen"}
    land = [Land(only_rain), Queue("held", **ends, lasts="maxbas", weight=at_once, when=row)]
    stages = Stages(variables, prepare=[Subbasins(prepare)], land=land, river=RIVER)
    structure = Structure("test", "Test", variables, stages)
    monkeypatch.setattr("pulse_bmi.config.load.get_structure", lambda name: structure)
    model = driven([TWO[0] | {"area": 1}, TWO[1]], pr=2)
    assert series(model, "qgen", 1)[0, 1] == 2
