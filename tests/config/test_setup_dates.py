"""A date in a set-up may come from any library, and from any calendar."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cftime import Datetime360Day
from helpers import write

from pulse_bmi import PulseError, run
from pulse_bmi.clock import Moment
from pulse_bmi.config import load_setup

BASE = {"forcing": "external", "subbasins": [{"id": "a", "area": 1}]}
DAY, MORNING = Moment(2001, 2, 3), Moment(2001, 2, 3, 6 * 3600)
DATES = [
    (date(2001, 2, 3), DAY),
    (datetime(2001, 2, 3, 6), MORNING),
    (np.datetime64("2001-02-03"), DAY),
    (np.datetime64("2001-02-03T06"), MORNING),
    (np.datetime64("2001-02-03T06:00:00", "ns"), MORNING),
    (pd.Timestamp("2001-02-03 06:00"), MORNING),
    (Datetime360Day(2001, 2, 30, 6), Moment(2001, 2, 30, 6 * 3600)),
    ("2001-02-30", Moment(2001, 2, 30)),
]


def days_of_360(first, count):
    return xr.date_range(first, periods=count, calendar="360_day", use_cftime=True)


@pytest.mark.parametrize(("given", "moment"), DATES, ids=repr)
def test_every_key_takes_it_and_writes_it_out_again(given, moment):
    dated = {
        "start": given,
        "end": given,
        "spin_up": {"period": [given, given]},
        "save_state": {"path": "state.nc", "at": given},
        "changes": [{"date": given, "until": given, "qlat": 1}],
        "calibration": {"validation": (given, given)},
    }
    setup = load_setup(BASE | dated)
    for config in (setup.config, load_setup(write("again.yaml", setup.text)).config):
        (change,) = config.changes
        assert [config.start, config.end, change.date, change.until] == [moment] * 4
        assert config.spin_up.period == config.calibration.validation == (moment, moment)
        assert config.save_state.at == [moment]


@pytest.mark.parametrize(
    ("given", "moment"),
    [*DATES, (pd.Timestamp("2001-02-03"), DAY), (Datetime360Day(2001, 2, 3), DAY)],
    ids=repr,
)
def test_a_table_takes_it_as_a_column_or_as_its_index(given, moment):
    columns = pd.DataFrame({"date": [given] * 2, "until": [given, None], "qlat": 1})
    first, second = load_setup(BASE | {"changes": columns}).config.changes
    assert (first.date, first.until, second.until) == (moment, moment, None)
    indexed = pd.DataFrame({"qlat": [1]}, index=[given])
    assert load_setup(BASE | {"changes": indexed}).config.changes[0].date == moment


def test_an_index_of_cftime_is_the_date_under_any_name():
    changes = pd.DataFrame({"fc": [100]}, days_of_360("2001-02-30", 1).rename("when"))
    assert load_setup(BASE | {"changes": changes}).config.changes[0].date == Moment(2001, 2, 30)


@pytest.mark.parametrize("given", [pd.NaT, np.datetime64("NaT", "s"), np.datetime64("2001-02")])
def test_a_missing_date_or_a_whole_month_is_refused(given):
    with pytest.raises(PulseError, match=r"start: .* is not a date"):
        load_setup(BASE | {"start": given})


def test_a_change_from_a_file_acts_on_30_february():
    weather = pd.DataFrame({"pr": 1, "tas": 5, "pet": 0}, days_of_360("2001-02-29", 3))
    setup = {
        "forcing": {"files": weather, "calendar": "360_day"},
        "changes": write("changes.csv", "date,qlat\n2001-02-30,2\n"),
    }
    assert run(BASE | setup, variables=["qlat"]).qlat[:, 0].values.tolist() == [0, 2, 0]


def test_a_change_at_midnight_in_summer_time_falls_on_the_day_before():
    table = write("changes.csv", "date,fc\n2001-01-01T06:00+01:00,90\n2001-07-01T00:00+02:00,80\n")
    setup = load_setup(BASE | {"changes": table})
    for config in (load_setup(write("again.yaml", setup.text)).config, setup.config):
        assert config.changes[1].date == Moment(2001, 6, 30, 23 * 3600)
