"""The analyses in a calendar of 360 days, which has a 30 February."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import ONE, invoke, weather, write_netcdf, write_yaml

from pulse_bmi import acidity, calibrate, compare, run
from pulse_bmi.calibration import figures

PERIODS = ["--period", "2000-02-30", "2001-02-30", "--validation", "2001-03-01", "2002-02-30"]


@pytest.fixture
def config():
    units = {"pr": "mm/d", "tas": "degC", "pet": "mm/d", "qobs": "mm/d"}
    series = weather(800) | {"qobs": weather(800)["pet"]}
    variables = {name: (values, units[name]) for name, values in series.items()}
    return {"forcing": write_netcdf(variables, calendar="360_day"), "subbasins": ONE}


def test_periods_may_begin_and_end_on_30_february(config):
    invoke("calibrate", write_yaml(config), "-o", "fit", "--runs=8", "--parameters=fc", *PERIODS)
    assert pd.read_csv("fit/criteria.csv").n_obs.tolist() == [361, 360]
    assert pd.read_csv("fit/series.csv").time[0].startswith("2000-02-30")
    assert calibrate("fit/calibrated.yaml").criteria.n_obs.tolist() == [361, 360]
    assert run("fit/calibrated.yaml").sizes["time"] == 800


def test_a_comparison_shows_the_last_360_days(config):
    compare(config, "out", structures="pulse", runs=8, period=["2000-02-30", "2002-02-30"])
    assert Path("out/comparison.png").exists()
    figure = figures.comparison({"pulse": calibrate("out/pulse/calibrated.yaml")}, "qcom at a")
    assert figure.axes[0].lines[0].get_xdata()[-1] == 360


def test_acid_years_have_360_days(config):
    assert acidity(config | {"chemistry": {}, "warmup": 0}, "out").years.days.tolist() == [
        360,
        360,
        80,
    ]
