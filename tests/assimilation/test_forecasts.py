"""Forecasts and their scores, the daily cycle, and input updating."""

import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    HUPSEL,
    ONE,
    ROOT,
    TWO,
    assert_mentions,
    invoke,
    refusal,
    weather,
    write,
    write_csv,
    write_netcdf,
    write_yaml,
)

from pulse_bmi import Assimilator, assimilate, report, run, update_inputs
from pulse_bmi.assimilation import scores

SERIES = weather(90) | {"qobs": np.random.default_rng(1).gamma(4, 0.5, 90)}


def setup(first=0, stop=90, **settings):
    start = datetime(2000, 1, 1) + pd.Timedelta(days=first)
    forcing = write_csv({name: own[first:stop] for name, own in SERIES.items()}, start=start)
    subbasins = [TWO[0] | {"lag": 1.5}, TWO[1] | {"lake": 0.1}]
    return {"forcing": forcing, "subbasins": subbasins, "parameters": {"maxbas": 2.5}} | settings


def test_crps_is_the_integral_of_the_squared_distance_between_the_distributions():
    members, x = np.sort(np.random.default_rng(1).gamma(2, 1, 30)), np.linspace(0, 20, 200_001)
    distance = np.searchsorted(members, x) / 30 - (x >= 2.2)
    assert scores.crps(members, np.array(2.2)) == pytest.approx(
        (distance**2).sum() * 1e-4, abs=2e-4
    )


def test_the_baselines_by_hand():
    observed = np.array([[5, 3, np.nan, 9, 7.0]]).T
    _, persistence, corrected = scores.baselines(observed, np.ones((5, 1)), 2)[..., 0]
    np.testing.assert_array_equal(persistence, [[np.nan, 5, 3, 3, 9], [np.nan, np.nan, 5, 3, 3]])
    # After two steps the errors 4 and 2 give a correlation of 0.5, and no other pair is known.
    np.testing.assert_allclose(corrected, [[np.nan, 1, 2, 1.5, 5], [np.nan, np.nan, 1, 1.5, 1.25]])


def test_the_scores_follow_from_the_series():
    results = assimilate(setup()).sel(subbasin="b")
    scored = results.isel(time=slice(20, None))  # after the warm-up
    rmse = ((scored.qcom_by_lead - scored.qobs) ** 2).mean("time") ** 0.5
    np.testing.assert_allclose(results.rmse.sel(source="filter"), rmse)
    changes = SERIES["qobs"][20:] - SERIES["qobs"][17:-3]
    assert results.crps.sel(source="persistence", lead=3) == pytest.approx(abs(changes).mean())
    low, *_, high = scored.qcom_quantiles
    assert results.coverage[0] == pytest.approx(
        ((low <= scored.qobs) & (scored.qobs <= high)).mean()
    )


def test_a_forecast_is_the_hindcasts_and_leaves_the_filter_where_it_is():
    whole, river = assimilate(setup()), Assimilator(setup())
    river.run(until="2000-02-09")
    ahead = river.forecast(5)
    expected = [whole.qcom_by_lead[lead, 40 + lead] for lead in range(5)]
    np.testing.assert_allclose(ahead.qcom_forecast, expected, rtol=1e-12)
    np.testing.assert_array_equal(river.run().qcom_forecast, whole.qcom_forecast[40:])


def test_scenarios_from_files_and_from_numbers():
    longer = Assimilator(setup())
    longer.run(until="2000-02-19")
    expected = longer.forecast(7).qcom_members[0].values
    coming = {name: SERIES[name][50:57] for name in ("pr", "tas", "pet")}
    same = write_csv(coming, "same.csv", start=datetime(2000, 2, 20))
    river = Assimilator(setup(stop=50))
    river.run()
    wet = coming | {"pr": coming["pr"] + 20, "tas": np.full(7, 10)}
    ahead = river.forecast(scenarios={"file": same, "numbers": coming, "wet": wet})
    for name in ("file", "numbers"):
        np.testing.assert_array_equal(ahead.qcom_members.sel(scenario=name), expected)
    assert (ahead.qcom_members.sel(scenario="wet")[:, -1] > 1.5 * expected[:, -1]).all()
    assert ahead.qcom_quantiles[0, -1, 1] < expected[:, -1, 1].mean() < ahead.qcom_forecast[-1, 1]

    assert_mentions(refusal(river.forecast), "weather for 0 steps", "scenarios")
    assert_mentions(refusal(river.forecast, scenarios=[{"pr": [1]}]), "forcing ends")
    late = write_csv(coming, "late.csv", start=datetime(2000, 2, 22))
    assert_mentions(refusal(river.forecast, scenarios=late), "late.csv", "begins on 2000-02-20")


@pytest.mark.parametrize(
    "settings",
    [
        {"assimilation": {"members": 30, "parameters": ["k1", "maxbas"]}},
        {"assimilation": {"members": 70, "method": "particle"}, "chemistry": {"max_pulses": 4}},
    ],
)
def test_a_daily_cycle_gives_the_same_bits(settings):
    whole = assimilate(setup(stop=44, **settings))
    assimilate(setup(stop=40, **settings), state="state.nc")
    for day in range(40, 44):
        today = assimilate(setup(day, day + 1, **settings), state="state.nc")
        for name in (
            "qcom_forecast",
            "qcom_analysis",
            "qcom_open_loop",
            "qcom_quantiles",
            "lz_increment",
        ):
            np.testing.assert_array_equal(today[name][..., 0, :], whole[name][..., day, :], name)


def test_a_saved_filter_that_does_not_fit_is_refused():
    assimilate(setup(stop=30), state="state.nc", members=20)
    assert_mentions(
        refusal(assimilate, setup(), state="state.nc"), "state.nc", "members 20, not 100"
    )
    assert_mentions(
        refusal(assimilate, setup(40), state="state.nc", members=20), "saved for 2000-01-31"
    )
    assert_mentions(
        refusal(assimilate, setup(subbasins=ONE), state="state.nc"), "another catchment"
    )
    assert_mentions(
        refusal(assimilate, setup(stop=30), state="state.nc", members=20), "Add the new"
    )
    Path("cut.nc").write_bytes(Path("state.nc").read_bytes()[:-3000])
    assert_mentions(refusal(assimilate, setup(), state="cut.nc", members=20), "cut.nc")


def test_new_parameters_hold_from_the_saved_state_on():
    assimilate(setup(stop=30), state="state.nc", members=20)
    river = Assimilator(setup(parameters={"k0": 300}), state="state.nc", members=20)
    assert (river["k0"] == 300).all()
    assert "other parameters" in river.run().attrs["notes"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_filter_saved_in_a_released_format_still_opens(version):
    shutil.copy(ROOT / "tests" / "stored" / f"filter_{version}.nc", "state.nc")
    with xr.open_dataset("state.nc") as stored:
        lz = stored.lz.values[:4]
    river = Assimilator(setup(), state="state.nc", members=4)
    assert (river.time, river["lz"].tolist()) == (datetime(2000, 1, 31), lz.tolist())
    assert np.isfinite(river.run().qcom_forecast).all()


def with_a_missed_storm(subbasins=ONE, **settings):
    """Observed discharge after 25 mm on the first subbasin that the forcing lacks."""
    series = weather(60) | {"tas": np.full(60, 10.0)}
    config = {"forcing": write_csv(series), "subbasins": subbasins, "changes": [], **settings}
    storm = {"date": "2000-02-25", "subbasin": "a", "pfejk": 25}
    flows = run(config | {"changes": [*config["changes"], storm]}).qcom.values
    write_csv(series | {f"qobs:{own['id']}": flows[:, b] for b, own in enumerate(subbasins)})
    return config


def test_input_updating_finds_a_missed_storm_and_a_run_replays_it():
    changes = [
        {"date": "2000-01-10", "fc": {"open": 120}},
        {"date": "2000-02-20", "until": "2000-02-27", "subbasin": ["a", "b"], "pfejk": 1},
    ]
    config = with_a_missed_storm(TWO, changes=changes)
    results = update_inputs(config, "corrections.csv", tolerance=0.02)
    assert results.pfejk.sel(time="2000-02-25", subbasin="a") == pytest.approx(25, abs=1)
    assert abs(results.pfejk).sum() < 30
    assert (results.tfejk == 0).all()
    replayed = run(config | {"changes": "corrections.csv"}).qcom[-10:]
    np.testing.assert_allclose(replayed, results.qcom_analysis, rtol=1e-9)
    np.testing.assert_allclose(replayed, results.qobs, rtol=0.01)


def test_the_corrections_are_no_larger_than_the_fit_needs():
    config = with_a_missed_storm()
    sizes = [abs(update_inputs(config, tolerance=own).pfejk).sum() for own in (0.05, 1, 50)]
    assert sizes[0] > sizes[1] > sizes[2] == 0


def test_input_updating_melts_snow_that_the_forcing_leaves_frozen():
    series = {"pr": np.zeros(12), "tas": np.full(12, 0.5), "pet": np.zeros(12)}
    config = {
        "forcing": write_csv(series),
        "subbasins": ONE,
        "initial_state": {"sp": 99, "wc": 9.9},
    }
    flow = run(config | {"changes": [{"date": "2000-01-08", "tfejk": 4}]}).qcom.values[:, 0]
    write_csv(series | {"qobs": flow})
    results = update_inputs(config)
    assert results.tfejk.idxmax("time") == np.datetime64("2000-01-08")
    assert results.tfejk.max() > 2.5


def test_the_commands():
    coming = {"pr": [9, 0, 3], "tas": [4, 4, 4], "pet": [0, 0, 0]}
    files = [write_csv(coming, f"{name}.csv", start=datetime(1983, 1, 21)) for name in "xy"]
    options = ["--until", "1983-01-20", "--state", "s.nc", "--forecast", "f.nc"]
    printed = invoke(
        "assimilate", HUPSEL, "-o", "a.nc", *options, *(f"--scenario={f}" for f in files)
    )
    assert_mentions(printed, "persistence", "Wrote a.nc, f.nc, s.nc")
    with xr.open_dataset("f.nc") as forecast:
        assert dict(forecast.qcom_members.sizes) == {
            "scenario": 2,
            "member": 100,
            "time": 3,
            "subbasin": 1,
        }
    invoke("assimilate", HUPSEL, "-o", "b.csv", "--state", "s.nc")
    table = pd.read_csv("b.csv")
    assert table.time[0] == "1983-01-21"
    assert (table["qcom_5% [mm d-1]"] < table["qcom_forecast [mm d-1]"]).all()

    invoke("plot", "a.nc", "-o", "a.html"), invoke("plot", "f.nc")
    page = Path("a.html").read_text("utf-8")
    assert_mentions(page, '"5 to 95 %"', '"increments"', '"lead-times"')
    with xr.open_dataset("a.nc") as results:
        cells = "".join(f"<td>{error:.3f}</td>" for error in results.rmse.sel(lead=2).values[:, 0])
        assert f"<td>hupsel</td><td>2</td>{cells}" in page
        one_day = report.draw(results, start="1983-01-10", end="1983-01-10").axes[0]
        assert np.ptp(one_day.collections[0].get_paths()[0].vertices[:, 0]) == 1  # its band
        forecast = report.draw(results).axes[0].lines[1].get_ydata()
        np.testing.assert_allclose(forecast, results.qcom_forecast[:, 0])

    assert "To replay" in invoke("assimilate", HUPSEL, "-o", "c.csv", "--method", "input")
    assert list(pd.read_csv("c.csv")) == ["date", "pfejk", "tfejk"]
    config = write_yaml(setup())
    assert "is an input" in invoke("assimilate", config, "-o", "forcing.csv", status=1)


def test_30_february_can_be_named_in_a_year_of_360_days():
    units = {"pr": "mm d-1", "tas": "degC", "pet": "mm d-1", "qobs": "mm d-1"}
    write_netcdf({name: (SERIES[name], units[name]) for name in units}, calendar="360_day")
    write("snow.csv", "date,sp [mm]\n2000-02-30,12\n")
    config = {"forcing": "forcing.nc", "subbasins": ONE, "observations": {"sp": "snow.csv"}}
    config["changes"] = [{"date": "2000-02-30", "pfejk": 3}]

    results = assimilate(config, members=4, period=["2000-02-30", "2000-03-02"])
    assert [str(day)[5:10] for day in results.time.values] == ["02-30", "03-01", "03-02"]
    np.testing.assert_array_equal(results.sp_obs[:, 0], [12, np.nan, np.nan])
    np.testing.assert_allclose(results.qobs[:, 0], SERIES["qobs"][59:62])

    write("wet.csv", "date,pr,tas,pet\n2000-02-30,50,9,0\n2000-03-01,0,9,0\n")
    daily = ["assimilate", write_yaml(config), "--members", "4", "--state", "filter.nc"]
    invoke(
        *daily, "-o", "a.nc", "--until", "2000-02-29", "--forecast", "b.nc", "--scenario=wet.csv"
    )
    assert "2000-02-30 to 2000-03-01" in report.draw("b.nc", start="2000-02-30").get_suptitle()
    assert "2000-02-30 to 2000-02-30" in invoke(*daily, "-o", "a.csv", "--until", "2000-02-30")
    assert Path("a.csv").read_text().splitlines()[1].startswith("2000-02-30")

    found = update_inputs(config, "changes.csv", until="2000-02-30", window=2, tolerance=9)
    replayed = run(config | {"changes": "changes.csv"}).qcom[58:60]
    np.testing.assert_allclose(replayed, found.qcom_analysis)
