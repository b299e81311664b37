"""Dated corrections, parameter changes and state updates."""

from datetime import timedelta

import numpy as np
import pytest
import xarray as xr
from helpers import (
    NO_STORAGE,
    TWO,
    assert_mentions,
    driven,
    external,
    refusal,
    series,
    valley,
    write,
    write_csv,
)

from pulse_bmi import Model, run
from pulse_bmi.forcing import provider


def four_days(changes, **settings):
    write_csv({"pr": [1] * 4, "tas": [5] * 4, "pet": [0] * 4})
    config = {"forcing": "forcing.csv", "subbasins": TWO, "parameters": NO_STORAGE}
    return Model({**config, "changes": changes, **settings})


def test_corrections_hold_for_their_days_and_add_up(monkeypatch):
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 24)
    changes = [
        {"date": "2000-01-02", "until": "2000-01-03", "pfejk": 1.2, "tfejk": -0.5},
        {"date": "2000-01-03", "subbasin": "b", "pfejk": -9},
        {"date": "2000-01-04", "subbasin": ["a"], "qlat": -0.25},
    ]
    results = four_days(changes).run()
    np.testing.assert_allclose(results.prec.T, [[1, 2.2, 2.2, 1], [1, 2.2, 0, 1]])
    assert results.temp[:, 0].values.tolist() == [5, 4.5, 4.5, 5]
    assert results.discharge[3].values.tolist() == [0.75, 1.75]


def test_a_date_is_the_whole_day_and_a_time_one_step():
    changes = [{"date": "2000-01-01", "pfejk": 1}, {"date": "2000-01-02 12:00", "pfejk": 2}]
    results = four_days(changes, time_step="12h").run("2000-01-03")
    assert results.prec[:, 0].values.tolist() == [2, 2, 1, 3, 1, 1]


def test_a_table_in_the_manner_of_ud_dat():
    write("ud.txt", "Datum   P    T\n20000102  1.2  0.0\n20000104  0.0  0.1\n")
    results = four_days("ud.txt").run()
    np.testing.assert_allclose(
        [results.prec[:, 0], results.temp[:, 0]], [[1, 2.2, 1, 1], [5, 5, 5, 5.1]]
    )
    write("ud.txt", "date,T [degC]\n2000-01-01,2")
    assert four_days("ud.txt").run().temp[0, 0] == 7


def test_dated_changes_equal_setting_by_hand_and_are_recorded():
    write(
        "changes.csv",
        "date,subbasin,sm,fc,cmelt:open,lz\n2001-02-01,woods,280,300,,\n2001-04-01,,,,5,40\n",
    )
    model = Model(valley())
    model.run("2001-01-31")
    for name, number in (("fc", 300), ("sm", 280)):
        model[name] = np.where(model["zone_subbasin"] == 1, number, model[name])
    model.run("2001-03-31")
    model["cmelt"], model["lz"] = np.where(model["zone_forest"], 2, 5), 40
    expected = model.run()
    results = run(valley(changes="changes.csv"))
    xr.testing.assert_equal(results.sel(time=slice("2001-04-01", None)), expected)
    assert results.attrs["balance_updates"] == expected.attrs["balance_updates"] != 0
    xr.testing.assert_equal(run(write("again.yaml", results.attrs["configuration"])), results)


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_changes_of_the_first_step_follow_a_spin_up(repeats):
    spin_up = {"repeats": repeats, "period": ["2000-01-01", "2000-01-01"]}
    model = four_days([{"date": "2000-01-01", "pcorr": 2}], spin_up=spin_up)
    assert model.run().prec[:, 0].values.tolist() == [2, 2, 2, 2]


def test_corrections_work_with_external_forcing():
    model = driven(pr=1, changes=[{"date": "2000-01-02", "pfejk": 2}])
    assert model.run("2000-01-03").prec[:, 0].values.tolist() == [1, 3, 1]


def test_lateral_inflow_as_a_series():
    write_csv(
        {"pr": [0, 0], "pet": [0, 0], "qlat:a [l/s]": [500, 0], "qlat:b [l/s]": [0, 2000]},
        step=timedelta(1),
    )
    results = run({"forcing": "forcing.csv", "subbasins": TWO})
    np.testing.assert_allclose(results.discharge, [[0.5, 0.5], [0, 2]])


def test_changes_outside_the_run_are_noted():
    results = four_days([{"date": day, "pcorr": 2} for day in ("1999-12-31", "2000-01-05")]).run()
    assert results.prec.max() == 1
    assert "2 of the dated changes" in results.attrs["notes"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fc": -1}, ["changes[0].fc", "-1"]),
        ({"fcc": 1}, ["changes[0].fcc", "'fc'"]),
        ({"subbasin": "c", "fc": 9}, ["subbasin", "'c'"]),
        ({"pr": 5}, ["pr", "pfejk"]),
        ({"until": "2000-01-03", "fc": 9}, ["until", "lasts"]),
        ({"until": "2000-01-01", "pfejk": 9}, ["until", "before"]),
        ({"date": "soon"}, ["date", "'soon'"]),
    ],
)
def test_a_bad_change_is_named(change, words):
    assert_mentions(refusal(four_days, [{"date": "2000-01-02", **change}]), *words)


def test_a_bad_row_is_named():
    write("changes.csv", "date,k0\n2000-01-02,5\n2000-01-03,-5")
    assert_mentions(refusal(four_days, "changes.csv"), "changes.csv, line 3", "k0")
    write("changes.csv", "date,k0\n2000-01-02,5\n860404,5")
    assert_mentions(refusal(four_days, "changes.csv"), "changes.csv, line 3", "860404")


DATED_QLAT = [{"date": "2000-01-03", "until": "2000-01-04", "subbasin": "b", "qlat": -0.5}]


def test_dated_forcing_is_added_to_what_a_coupler_has_set():
    model = driven(TWO, changes=DATED_QLAT)
    model["qlat"] = [2, 1]
    expected = [[2, 1], [2, 1], [2, 0.5], [2, 0.5], [2, 1]]
    assert series(model, "qside", 5) == pytest.approx(np.array(expected))


def test_a_value_that_is_set_replaces_the_dated_addition_of_its_own_step():
    model = driven(TWO, changes=DATED_QLAT)
    model.run("2000-01-02")
    model["qlat"] = [2, 1]
    assert series(model, "qside", 3)[:, 1] == pytest.approx([1, 0.5, 1])


def test_a_value_that_is_written_back_does_not_keep_its_dated_addition():
    model, flows = driven(TWO, changes=DATED_QLAT), []
    model["qlat"] = [2, 1]
    for _ in range(5):
        model["qlat"] = model["qlat"] + [1, 0]
        flows += series(model, "qside", 1).tolist()
    assert flows == pytest.approx(np.array([[3, 1], [4, 1], [5, 0.5], [6, 0.5], [7, 1]]))


def test_a_held_value_survives_a_restart_into_a_new_dated_change():
    model = driven(TWO)
    model["qlat"] = [2, 1]
    model.run("2000-01-02")
    model.save_state("state.nc")
    resumed = Model(external(TWO, changes=DATED_QLAT, start=None, initial_state="state.nc"))
    assert series(resumed, "qside", 3) == pytest.approx(np.array([[2, 0.5], [2, 0.5], [2, 1]]))
