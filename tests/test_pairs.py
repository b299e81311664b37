"""Two features at once. The expected values come from a plain run, or by hand."""

import copy
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import (
    ONE,
    TWO,
    assert_mentions,
    driven,
    external,
    refusal,
    twin,
    weather,
    write,
    write_csv,
)
from numpy.testing import assert_allclose

from pulse_bmi import Assimilator, Ensemble, Model, PulseWarning, calibrate, run, update_inputs

QUIET = {"pr": 0, "tas": 0, "pet": 0}


def gauged(days=120, extra=None, subbasins=ONE, **settings):
    """A set-up whose observations are its own discharge."""
    series = weather(days) | (extra or {})
    config = {"forcing": write_csv(series), "subbasins": subbasins, **settings}
    write_csv(series | {"qobs": run(config).qcom.values[:, -1]})
    return config


def scenario(first, stop, **extra):
    """A file with some days of the weather that `gauged` has."""
    series = {name: values[first:stop] for name, values in weather(120).items()}
    start = pd.Timestamp("2000-01-01") + pd.Timedelta(days=first)
    return write_csv(series | extra, "scenario.csv", start.to_pydatetime())


# Dated changes and estimates


@pytest.mark.parametrize("method", ["enkf", "particle"])
@pytest.mark.parametrize(
    "variation", [["pcorr"], {"pcorr": [0.5, 3]}, {"pcorr": {"factor": True, "bounds": [0.5, 2]}}]
)
def test_an_estimate_goes_on_from_a_dated_change(method, variation):
    config = gauged(changes=[{"date": "2000-02-01", "pcorr": 2}])
    river = Assimilator(config, parameters=variation, method=method, members=60)
    before = river.run("2000-01-31")
    river.step({})
    assert river["pcorr"].mean() == pytest.approx(2, abs=0.01)
    assert river["pcorr"].std() > 0.003
    after, plain = river.run(), run(config).qcom
    assert_allclose(before.qcom_open_loop, plain[:31], rtol=1e-9)
    assert_allclose(after.qcom_open_loop, plain[32:], rtol=1e-9)
    assert river["pcorr"].mean() == pytest.approx(2, abs=0.25)


def test_a_dated_change_in_one_subbasin_moves_a_shared_estimate_only_there():
    config = gauged(subbasins=TWO, changes=[{"date": "2000-01-05", "subbasin": "a", "pcorr": 2}])
    river = Assimilator(config, parameters=["pcorr"])
    for _ in range(5):
        river.step({})
    assert river["pcorr"].mean(axis=0) == pytest.approx([2, 1], abs=0.02)
    river.save_state("filter.nc")
    resumed = Assimilator(config, parameters=["pcorr"], state="filter.nc")
    assert_allclose(resumed.run().qcom_forecast, river.run().qcom_forecast, rtol=0)


# Forecasts and the rest of the forcing


def test_a_scenario_of_weather_keeps_the_lateral_inflow():
    change = {"date": "2000-02-10", "until": "2000-02-12", "qlat": 2}
    config = gauged(extra={"qlat": np.full(120, 5.0)}, changes=[change])
    river = Assimilator(config, members=5)
    river.run("2000-02-08")
    ahead = river.forecast(None, scenario(39, 46))
    assert_allclose(ahead.qcom_open_loop, run(config).qcom[39:46], rtol=1e-9)


def test_a_series_that_ends_is_asked_for():
    river = Assimilator(gauged(extra={"qlat": np.full(120, 5.0)}), members=5)
    river.run()
    later = write_csv(weather(5), "later.csv", pd.Timestamp("2000-04-30").to_pydatetime())
    assert_mentions(refusal(river.forecast, None, later), "later", "qlat")


@pytest.mark.parametrize("as_file", [True, False])
@pytest.mark.parametrize(
    "settings",
    [
        {"changes": [{"date": "2000-04-12", "until": "2000-04-13", "qlat": 7}]},
        {"changes": [{"date": "2000-04-12", "k3": 300, "lz": 80}]},
        {"structure": "hbv_light", "monthly_tas": [-9] * 12, "parameters": {"cet": 0.2}},
        {"monthly_pet": list(range(12))},
    ],
)
def test_a_forecast_past_the_end_is_the_run_that_goes_on(settings, as_file):
    whole = run(config := gauged(**settings))
    table = pd.read_csv("forcing.csv")
    table[:100].to_csv("forcing.csv", index=False)
    river = Assimilator(config, members=5)
    river.run()
    given = {name: values[100:] for name, values in weather(120).items()}
    if "monthly_pet" in settings:
        del given["pet"]
    ahead = river.forecast(None, scenario(100, 120) if as_file else [given])
    assert_allclose(ahead.qcom_open_loop, whole.qcom[100:], rtol=1e-9)


def test_estimated_pet_follows_a_scenarios_temperature():
    series = {name: weather(120)[name] for name in ("pr", "tas")}
    config = {"forcing": write_csv(series), "subbasins": [ONE[0] | {"lat": 45}]}
    warm = series["tas"] + 15
    ahead = Assimilator(config, members=5).forecast(None, [{"tas": warm}])
    write_csv(series | {"tas": warm})
    assert_allclose(ahead.qcom_open_loop, run(config).qcom, rtol=1e-9)


# Restarts


def test_a_calibration_from_a_restart_file_scores_the_run_that_it_writes():
    config = twin({"parameters": {"k0": 400}}, days=700, subbasins=TWO)
    model = Model(config)
    model["k0"] = 20
    model.run("2000-06-30")
    model.save_state("state.nc")
    config |= {"initial_state": "state.nc", "warmup": 0}
    for folder in ("first", "again"):
        result = calibrate(config, folder, parameters=["k0"], runs=600)
        config = f"{folder}/calibrated.yaml"
        assert result.objective > 0.99
        assert float(run(config).r2[-1]) == pytest.approx(result.objective, abs=1e-9)
        assert len(yaml.safe_load(Path(config).read_text())["changes"]) == 1


@pytest.mark.parametrize("later", [{}, {"start": "2000-02-10"}])
def test_a_saved_filter_keeps_a_dated_change_when_another_parameter_is_edited(later):
    config = gauged(changes=[{"date": "2000-01-20", "k3": 77}])
    river = Assimilator(config, members=5)
    river.run("2000-02-09")
    river.save_state("filter.nc")
    resumed = Assimilator(
        config | later | {"parameters": {"lp": 0.6}}, members=5, state="filter.nc"
    )
    assert (resumed["k3"] == 77).all()
    assert (resumed["lp"] == 0.6).all()


def test_a_saved_filter_keeps_its_estimates_when_their_bounds_are_widened():
    config = gauged()
    river = Assimilator(config, parameters={"fc": [100, 200]})
    river.run("2000-02-09")
    river.save_state("filter.nc")
    resumed = Assimilator(config, parameters={"fc": [50, 500]}, state="filter.nc")
    resumed.step({})
    assert resumed["fc"].mean() == pytest.approx(river["fc"].mean(), abs=0.01)


def test_a_restart_file_keeps_a_dated_change_to_the_configured_value():
    config = gauged(changes=[{"date": "2000-01-20", "k3": 10}])
    model = Model(config)
    model.run("2000-02-09")
    model.save_state("state.nc")
    assert Model(config | {"initial_state": "state.nc", "parameters": {"k3": 30}})["k3"] == 10


# Filters and models


@pytest.mark.parametrize("method", ["particle", "enkf"])
@pytest.mark.parametrize("name", ["f", "m", "maxbas"])
def test_estimating_a_parameter_that_decides_a_store_keeps_the_balance(name, method):
    river = Assimilator(gauged(structure="bloemen"), method=method, parameters=[name], members=70)
    river.run()
    assert abs(river["balance_error"]).max() < 1e-8


# Ensembles and single runs


def test_an_ensemble_clips_rain_as_a_model_does():
    ensemble = Ensemble(external(), members=2)
    with pytest.warns(PulseWarning, match="pr was set to -0.1"):
        ensemble["pr"] = [-0.1, 3]
    assert ensemble["pr"].tolist() == [[0], [3]]
    assert ensemble["clipped"].tolist() == [[1], [0]]


def test_a_filter_clips_rain_as_a_model_does():
    river = Assimilator(external(), members=5)
    with pytest.warns(PulseWarning, match="pr was set to -0.1"):
        river.step({}, QUIET | {"pr": -0.1})
    assert not river["prec"].any()


@pytest.mark.parametrize(
    "make", [Model, partial(Ensemble, members=5), partial(Assimilator, members=5)]
)
def test_a_deep_copy_goes_on_by_itself(make):
    first = make(gauged())
    first.run("2000-02-01")
    second, before = copy.deepcopy(first), first["lz"]
    second.run()
    assert_allclose(first["lz"], before, rtol=0)
    first.run()
    assert (first["lz"] != before).all()
    assert_allclose(second["lz"], first["lz"], rtol=0)


# Names


@pytest.mark.parametrize("name", ["dye_slots", "dye_weights", "dye_queue", "dye_next"])
def test_a_tracers_name_has_no_meaning(name):
    def flows(tracer):
        chemistry = {"tracers": {tracer: {"precipitation": 3, "units": "mg l-1"}}}
        config = {"forcing": write_csv(weather(30)), "subbasins": ONE, "chemistry": chemistry}
        ensemble = Ensemble(config, {f"{tracer}_factor": [1, 2]})
        ensemble.step(20)
        ensemble["k3"] = 20
        return ensemble[tracer], ensemble.run(variables=tracer)[tracer].values

    for odd, plain in zip(flows(name), flows("dye"), strict=True):
        assert plain.any()
        assert_allclose(odd, plain, rtol=0)


def test_a_tracer_cannot_take_a_name_that_restart_files_use():
    chemistry = {"tracers": {"changed_k0": {"precipitation": 3, "units": "mg l-1"}}}
    assert "changed_k0 is taken" in refusal(driven, chemistry=chemistry)


@pytest.mark.parametrize("name", ["deuterium", "d2h", "heavy"])
def test_a_delta_of_minus_99_is_a_value(name):
    write("rain.csv", f"date,{name} [permil]\n2000-01-01,-99.0\n2000-01-02,-99.9\n2000-01-03,-9999")
    tracers = {name: {"kind": "isotope", "precipitation": -50}}
    chemistry = {"tracers": tracers, "precipitation": "rain.csv", "samples": "rain.csv"}
    results = run({"forcing": write_csv(weather(3)), "subbasins": ONE, "chemistry": chemistry})
    assert_allclose(results[f"{name}_precipitation"][:, 0], [-99, -99.9, -50])
    assert_allclose(results[f"{name}_obs"][:, 0], [-99, -99.9, np.nan])


# Searches and corrections that are taken up again


def test_a_resumed_search_keeps_to_new_bounds():
    config = twin({"parameters": {"fc": 220}}, days=400)

    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    settings = {"method": "univariate", "parameters": {"fc": [50, 250], "beta": [1, 3]}}
    with pytest.raises(KeyboardInterrupt):
        calibrate(config, "out", progress=interrupt, **settings)
    assert Path("out/progress.npz").exists()
    settings["parameters"]["fc"] = [100, 200]
    resumed, fresh = calibrate(config, "out", **settings), calibrate(config, **settings)
    assert resumed.parameters.value.tolist() == fresh.parameters.value.tolist()


@pytest.mark.parametrize(
    ("ids", "settings"),
    [(["a", "b"], {"spin_up": 2}), (["-1", "-2"], {}), (["=a", "+b"], {}), (["a-1", "@b"], {})],
)
def test_corrections_replay(ids, settings):
    subbasins = [{"id": id, "area": 50} for id in ids]
    series = weather(60) | {"tas": np.full(60, 8.0)}
    config = {"forcing": write_csv(series), "subbasins": subbasins, **settings}
    flows = run(config | {"changes": [{"date": "2000-02-25", "pfejk": 9}]}).qcom.values
    write_csv(series | {f"qobs:{id}": flows[:, b] for b, id in enumerate(ids)})
    found = update_inputs(config, "corrections.csv")
    assert abs(found.pfejk).max() > 1
    replayed = run(config | {"changes": "corrections.csv"}).qcom[-10:]
    assert_allclose(replayed, found.qcom_analysis, rtol=1e-9)


def test_a_river_that_only_a_dated_inflow_feeds_has_nothing_to_calibrate():
    dry = {"pr": np.zeros(30), "pet": np.ones(30), "qobs": np.arange(30.0)}
    changes = [{"date": "2000-01-05", "until": "2000-01-09", "qlat": 0.3}]
    config = {"forcing": write_csv(dry), "subbasins": ONE, "changes": changes, "warmup": 0}
    assert run(config).discharge.sum() == pytest.approx(1.5)
    assert "no parameter is left" in refusal(calibrate, config, parameters=["pcorr", "maxbas"])
