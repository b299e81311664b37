"""A date is read in the calendar of the run, wherever it is given."""

import cftime
import numpy as np
import pytest
from helpers import ONE, assert_mentions, external, invoke, refusal, write, write_netcdf, write_yaml

from pulse_bmi import Ensemble, Model, assimilate, calibrate, run

DAYS = 720
FEBRUARY_30 = 59  # the step, in a 360-day year that begins on 1 January


@pytest.fixture
def config():
    random, rate = np.random.default_rng(0), "mm d-1"
    series = {"pr": (np.full(DAYS, 2.0), rate), "tas": (np.full(DAYS, 8.0), "degC")}
    series |= {"pet": (np.ones(DAYS), rate), "qobs": (random.uniform(0.5, 1.5, DAYS), rate)}
    path = write_netcdf(series, units="days since 2001-01-01", calendar="360_day")
    return {"forcing": path, "subbasins": ONE}


@pytest.mark.parametrize(
    "day",
    [
        *("2001-02-30", "30/2/2001", "02/30/2001", "30.02.2001", "30 Feb 2001", "20010230"),
        *("2001-02-30 12:00", "2001-02-29 24:00", cftime.Datetime360Day(2001, 2, 30)),
    ],
)
def test_30_february_in_any_spelling(config, day):
    assert run(config | {"end": day}).sizes["time"] == FEBRUARY_30 + 1
    assert Model(config).run(day).sizes["time"] == FEBRUARY_30 + 1


def test_30_february_under_every_key(config):
    day = "2001-02-30"
    assert run(config | {"start": day}).sizes["time"] == DAYS - FEBRUARY_30
    table = write("changes.csv", f"date,until,pfejk\n2001-02-29,{day},1\n")
    for changes in ([{"date": "2001-02-29", "until": day, "pfejk": 1}], table):
        wetter = run(config | {"changes": changes}).prec.values[:, 0] > 2.5
        assert np.flatnonzero(wetter).tolist() == [FEBRUARY_30 - 1, FEBRUARY_30]

    whole = run(config | {"save_state": {"path": "state_{time}.nc", "at": day}})
    later = config | {"initial_state": f"state_{day}.nc"}
    np.testing.assert_array_equal(run(later).qcom, whole.qcom[FEBRUARY_30:])
    spun_up = run(config | {"spin_up": {"period": ["2001-01-01", day]}})
    np.testing.assert_array_equal(spun_up.qcom[0], whole.qcom[FEBRUARY_30 + 1])

    assert Ensemble(config, members=1).criteria([day, "2001-03-01"]).n_obs.item() == 2
    assert assimilate(config, members=4, period=[day, "2001-03-02"]).sizes["time"] == 3


def test_a_calibration_writes_30_february_down(config):
    period = ["2001-02-30", "2002-02-30"]
    found = calibrate(config, "fit", parameters=["pcorr"], period=period, runs=60)
    again = calibrate("fit/calibrated.yaml", runs=60)
    assert found.config["calibration"]["period"] == again.config["calibration"]["period"]
    assert list(again.config["calibration"]["period"]) == period


def test_a_day_that_the_calendar_lacks_is_refused_with_its_place(config):
    day = "2001-02-30"
    assert_mentions(refusal(Model, external(end=day)), "end", f"{day} does not exist", "standard")
    assert_mentions(refusal(Model(external()).run, day), "until", f"{day} does not exist")
    period = ["2001-01-31", day]
    assert_mentions(refusal(Ensemble(config, members=1).score, "nse", period), "period", "360_day")
    assert_mentions(refusal(Model, external(end="2001-04-31")), "end", "is not a date")


def test_a_year_has_the_days_of_its_calendar(config):
    printed = invoke("run", write_yaml(config), "-o", "out.nc")
    line = next(line for line in printed.splitlines() if "precipitation" in line and "1440" in line)
    assert line.split()[-2:] == ["1440.0", "720.0"]  # 2 mm on each of 360 days
