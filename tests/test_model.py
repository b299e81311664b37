from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import HUPSEL, TWO, VALLEY, assert_mentions, driven, refusal, series

from pulse_bmi import Model, run
from pulse_bmi.forcing import provider
from pulse_bmi.runtime import recording


def test_a_run_in_pieces_equals_a_whole_one():
    model = Model(VALLEY)
    pieces = [model.run("2001-03-31"), model.run(date(2003, 1, 1))]
    assert model.time == datetime(2003, 1, 2)
    pieces += [model.run(np.datetime64("2003-01-02T00:00:00.000")), model.run()]
    assert model.finished
    xr.testing.assert_equal(
        xr.concat(pieces, "time", coords="minimal", compat="equals", data_vars="all"), run(VALLEY)
    )
    assert "reached its end" in refusal(model.run)


def test_small_blocks_change_no_bit(monkeypatch):
    expected = run(VALLEY)
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 500)
    monkeypatch.setattr(recording, "_BLOCK_VALUES", 7000)
    xr.testing.assert_identical(run(VALLEY), expected)


def test_until_names_the_last_day_or_step():
    model = driven(time_step="1h")
    assert model.run("2000-01-01 05:00").sizes["time"] == 6
    assert model.run("2000-01-02").sizes["time"] == 42


@pytest.mark.parametrize("until", ["1982-12-31", "1983-02-02", "soon", 5])
def test_a_bad_until_is_refused(until):
    model = Model(HUPSEL)
    assert "until" in refusal(model.run, until)
    assert model.time == datetime(1983, 1, 1)


def test_reading_gives_a_copy_and_a_number_sets_every_node():
    model = Model(VALLEY)
    model["lz"][0] = 99
    model["lz"] *= 2
    model["sp"] = 5
    assert (model["lz"].tolist(), model["sp"].tolist()) == ([30] * 4, [5] * 11)
    assert model.subbasins == ("fell", "woods", "lake", "lowland")


def test_the_balance_has_outside_changes_as_their_own_term():
    model = driven([{**TWO[0], "lake": 0.25}, TWO[1]], pr=2, pet=1)
    model["sp"] = [8, 0]  # lies on the lake too
    model["lz"] = [4, 0]  # over the land only
    assert model.balance("a")["updates"] == 11
    assert model.balance()["updates"] == model.balance()["storage_change"] == 5.5
    results = model.run()
    assert results.attrs["set_from_outside"] == "pr tas pet sp lz"
    assert model.balance("b")["upstream"] == pytest.approx(model.balance("a")["outflow"])
    assert model.balance()["precipitation"] == pytest.approx(2 * 366)
    assert model.balance()["error"] == pytest.approx(0, abs=1e-9)
    assert "'a'" in refusal(model.balance, "aa")


def leaking(loss):
    """A model whose transformation loses some of the 1 mm that passes it each day."""
    model = driven(pr=1, parameters={"k3": 1000})
    model._run.views["transit_weights"][0] = 1 - loss
    return model


def test_the_run_stops_when_a_months_error_passes_the_limit():
    model = leaking(0.004)
    assert_mentions(refusal(model.run), "2000-01-13", "subbasin a", "0.052 mm")
    assert "2000-01-13" in refusal(model.step)


def test_the_monthly_error_starts_anew_each_month():
    model = leaking(0.001)
    model.run()
    assert model.balance()["error"] == pytest.approx(0.366)
    assert model["balance_error"] == pytest.approx(0.366)


def test_a_chain_of_ten_thousand_subbasins():
    chain = [{"id": i, "area": 86.4, "downstream": i + 1} for i in range(9999)]
    model = driven([*chain, {"id": 9999, "area": 86.4}], pr=1, parameters={"k3": 1000})
    np.testing.assert_allclose(series(model, "discharge", 2)[1], np.arange(1, 10_001))


def test_results_too_large_for_memory_are_refused_before_the_run():
    model = driven(time_step="1min", end="2200-01-01")
    assert_mentions(refusal(model.run), "GB", "run_to_file")
    assert model.time == datetime(2000, 1, 1)


def test_progress_is_reported(monkeypatch):
    monkeypatch.setattr(recording, "_BLOCK_VALUES", 40)
    calls = []
    Model(HUPSEL).run(variables="qcom", progress=lambda *call: calls.append(call))
    assert calls == [(20, 32), (32, 32)]


def test_a_state_that_is_saved_from_progress_outlasts_an_interrupt():
    def save_and_stop(done, total):
        model.save_state("checkpoint.nc")
        raise KeyboardInterrupt

    model = Model(HUPSEL)
    with pytest.raises(KeyboardInterrupt):
        model.run(progress=save_and_stop)
    assert Path("checkpoint.nc").is_file()
