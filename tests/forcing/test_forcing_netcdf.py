from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import ONE, TWO, assert_mentions, refusal, write_netcdf

from pulse_bmi import Model, run
from pulse_bmi.forcing import provider
from pulse_bmi.forcing.readers import netcdf_values

PET = {"pet": ([0.0] * 3, "mm d-1")}
RAIN = {"pr": ([1.0, 2, 3], "mm d-1")}


def read(subbasins=ONE, **settings):
    return run({"forcing": "forcing.nc", "subbasins": subbasins, **settings})


@pytest.mark.parametrize(
    ("number", "units"),
    [(1e-4, "kg m-2 s-1"), (8.64, "mm/day"), (0.00864, "m"), (0.36, "mm h-1"), (8.64, "kg m-2")],
)
def test_units_are_converted(number, units):
    write_netcdf({"pr": ([number] * 3, units), "tas": ([283.15] * 3, "K"), **PET})
    results = read()
    np.testing.assert_allclose([results.pr[0], results.tas[0]], [[8.64], [10]])


def test_variables_are_known_by_their_standard_names():
    def named(number, units, standard_name):
        return [number] * 3, {"units": units, "standard_name": standard_name}

    variables = {"rr": named(2, "mm d-1", "lwe_precipitation_rate"), **PET}
    variables |= {
        name: named(t, "degC", "air_temperature") for name, t in (("tasmax", 9), ("tg", 4))
    }
    write_netcdf(variables)
    assert (read().pr[0], read().tas[0]) == (2, 4)


def test_subbasins_are_matched_by_id_and_a_lumped_series_serves_all():
    write_netcdf({"pr": ([[7, 8, 9]] * 3, "mm d-1"), "pet": ([1, 2, 3], "mm")}, ids=[30, 20, 10])
    results = read([{"id": 10, "area": 1}, {"id": "30", "area": 1}])
    assert (results.pr[0].values.tolist(), results.pet[1].values.tolist()) == ([9, 7], [2, 2])
    assert_mentions(refusal(read), "forcing.nc", "subbasin 'a'", "30, 20, 10")


def test_a_file_from_xarray_with_subbasins_first_packed_values_and_character_ids():
    rain = xr.DataArray([[1.5, 2.5], [3.5, 4.5]], dims=("station", "time"), attrs={"units": "mm"})
    times = np.array(["2000-01-01T12", "2000-01-02T12"], "M8[ns]")
    dataset = xr.Dataset({"pr": rain, "pet": rain}, {"station": [b"b", b"a"], "time": times})
    packed = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    dataset.to_netcdf("forcing.nc", format="NETCDF3_CLASSIC", encoding={"pr": packed})
    results = read(TWO)
    assert results.pr.values.tolist() == [[3.5, 1.5], [4.5, 2.5]]
    assert results.time[0] == np.datetime64("2000-01-01")


def test_bounds_say_which_step_a_stamp_belongs_to():
    write_netcdf(RAIN | PET, times=[1, 2, 3])
    with netCDF4.Dataset("forcing.nc", "a") as file:
        file.createDimension("two", 2)
        file.createVariable("edges", "f8", ("time", "two"))[:] = [[0, 1], [1, 2], [2, 3]]
        file["time"].bounds = "edges"
    assert read().time[0] == np.datetime64("2000-01-01")


def test_another_calendar_runs_through_to_the_results():
    write_netcdf(RAIN, units="days since 2001-02-29", calendar="360_day")
    model = Model({"forcing": "forcing.nc", "subbasins": ONE, "monthly_pet": list(range(12))})
    assert str(model.time) == "2001-02-29 00:00:00"
    results = model.run()
    assert results.pet[:, 0].values.tolist() == [1, 1, 2]
    assert results.time.dt.day.values.tolist() == [29, 30, 1]


@pytest.mark.parametrize(
    ("variables", "options", "words"),
    [
        ({"pr": ([1, np.nan, 3], "mm")}, {}, ["pr has no value on 2000-01-02"]),
        (RAIN, {"times": [0, 1, 3]}, ["no value on 2000-01-03"]),
        (RAIN, {"times": [0, 1, 1]}, ["time[2]", "2000-01-02", "twice"]),
        (RAIN, {"times": [0, 2, 1]}, ["time[2]", "comes after"]),
        (RAIN, {"times": [0, np.nan, 2]}, ["time", "missing"]),
        (RAIN, {"times": [0, 1, 1e15]}, ["time", "cannot read"]),
        (RAIN, {"units": "days"}, ["'days'", "time_units"]),
        (RAIN, {"units": "days since the flood"}, ["cannot read"]),
        (RAIN, {"calendar": "mayan"}, ["mayan"]),
        ({"pr": ([1, 2, 3], {})}, {}, ["pr", "no units"]),
        ({"pr": ([1, 2, 3], "d mm-1")}, {}, ["pr", "cannot convert"]),
        ({"pr": ([1, 2, 3], "buckets")}, {}, ["'buckets'"]),
        ({"pr": ([1, 2, 3], "kg m-2 s-1")}, {}, ["172800 on 2000-01-02", "unit"]),
        ({"pr": ([[1, 2]] * 3, "mm")}, {"ids": ["a", "a"]}, ["'a' occurs twice"]),
        ({**RAIN, "qobs": ([1, -1, 1], "mm")}, {}, ["qobs", "-1 on 2000-01-02"]),
    ],
    ids=lambda case: case[-1] if isinstance(case, list) else "",
)
def test_a_bad_file_is_refused_with_place_and_cause(variables, options, words):
    write_netcdf(variables | PET, **options)
    assert_mentions(refusal(read), "forcing.nc", *words)


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
def test_a_file_that_was_cut_short_is_refused(format):
    path = Path(write_netcdf(RAIN | PET, format=format))
    assert read().pr.sum() == 6
    path.write_bytes(path.read_bytes()[:-8])
    assert "forcing.nc" in refusal(read)


def test_a_netcdf_file_that_is_cut_short_is_refused():
    Path("forcing.nc").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(40))
    assert "cannot be read as NetCDF" in refusal(read)


def test_forcing_is_read_in_blocks_and_a_late_gap_leaves_the_clock_right(monkeypatch, tmp_path):
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 60)  # ten steps
    monkeypatch.setattr(netcdf_values, "_READ_AHEAD", 25)
    rain = np.arange(100.0)
    rain[75] = np.nan
    write_netcdf({"pr": (rain, "mm"), "pet": (np.zeros(100), "mm")})
    model = Model({"forcing": "forcing.nc", "subbasins": ONE})
    monkeypatch.chdir(tmp_path.parent)  # as pymt does between calls
    np.testing.assert_array_equal(model.run("2000-02-29").pr[:, 0], rain[:60])
    assert "2000-03-16" in refusal(model.run)
    assert (str(model.time)[:10], model["pr"]) == ("2000-03-01", 60)
    assert "2000-03-16" in refusal(lambda: [model.step() for _ in range(20)])
    assert (str(model.time)[:10], model["pr"]) == ("2000-03-11", 70)


@pytest.mark.parametrize(
    ("calendar", "third"),
    [
        *((name, "02-29") for name in ("standard", "gregorian", "proleptic_gregorian", "julian")),
        *((name, "02-29") for name in ("all_leap", "366_day", "360_day")),
        *((name, "03-01") for name in ("noleap", "365_day")),
    ],
)
def test_every_cf_calendar(calendar, third):
    write_netcdf(RAIN | PET, units="hours since 2000-02-27", times=[12, 36, 60], calendar=calendar)
    Model({"forcing": "forcing.nc", "subbasins": ONE, "start": "2000-02-28"}).run_to_file("out.nc")
    with xr.open_dataset("out.nc") as results:
        assert results.time.dt.strftime("%m-%d").values.tolist() == ["02-28", third]
        assert results.pr.sum() == 5


@pytest.mark.parametrize(("stamps", "first"), [("start", 0), ("middle", 0.5), ("end", 1)])
def test_stamps_anywhere_in_the_step_and_in_single_precision(stamps, first):
    days = (18262 + (first + np.arange(48)) / 24).astype("f4")
    write_netcdf(
        {"pr": (np.arange(48), "mm"), "pet": (np.zeros(48), "mm")},
        times=days,
        units="days since 1950-01-01",
    )
    results = read(forcing={"files": "forcing.nc", "stamps": stamps})
    assert results.time[0] == np.datetime64("2000-01-01")
    assert results.pr[:, 0].values == pytest.approx([276, 852])


def test_files_are_joined_in_time_across_units_and_orders_of_ids(monkeypatch):
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 24)
    write_netcdf({"pr": ([[1, 2]] * 3, "mm d-1"), **PET}, "z_early.nc", ids=["a", "b"])
    write_netcdf(
        {"pr": ([[0.004, 0.003]] * 3, "m"), **PET}, "late.nc", ids=["b", "a"], times=[3, 4, 5]
    )
    np.testing.assert_allclose(read(TWO, forcing="*.nc").pr, [[1, 2]] * 3 + [[3, 4]] * 3)

    write_netcdf({"pr": ([[0, 0]] * 3, "mm"), **PET}, "more.nc", ids=["a", "b"], times=[5, 6, 7])
    assert_mentions(refusal(read, TWO, forcing="*.nc"), "more.nc", "late.nc", "2000-01-06")
    write_netcdf({"pr": ([[0, 0]] * 3, "mm"), **PET}, "more.nc", ids=["a", "b"], times=[7, 8, 9])
    assert "no value on 2000-01-07" in refusal(read, TWO, forcing="*.nc")


def test_the_mapping_names_variables_units_and_the_basin():
    variables = {
        "v1": ([[1, 2]] * 3, {}),
        "v2": ([[0, 0]] * 3, "mm"),
        "pr": ([[9, 9]] * 3, "mm"),
        "q": ([[5, 6]] * 3, {"unit": "mm/d"}),
    }
    write_netcdf(variables, ids=["x", "y"])
    results = read(
        forcing={
            "files": "forcing.nc",
            "basin": "y",
            "pr": {"variable": "v1", "units": "mm/h"},
            "pet": "v2",
        }
    )
    assert (results.pr[0], results.qobs[0]) == (48, 6)
