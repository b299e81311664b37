import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import (
    HUPSEL,
    NO_STORAGE,
    ONE,
    ROOT,
    TWO,
    VALLEY,
    driven,
    refusal,
    write,
    write_csv,
    write_yaml,
)

from pulse_bmi import Model, run
from pulse_bmi.runtime import recording


def test_time_is_the_start_of_the_step_and_states_are_at_its_end():
    results = driven(pr=24, tas=-5, time_step="1h").run("2000-01-01")
    assert results.time_bnds[0].values.astype("M8[h]").astype(str).tolist() == [
        "2000-01-01T00",
        "2000-01-01T01",
    ]
    assert results.time[0] == results.time_bnds[0, 0]
    assert (results.sp[0], results.prec[0]) == (1, 24)
    assert (results.sp.dims, results.qcom.dims) == (("time", "zone"), ("time", "subbasin"))


@pytest.mark.parametrize("config", [VALLEY, HUPSEL])
def test_the_streamed_file_equals_the_results_in_memory(config, monkeypatch):
    expected = run(config)
    monkeypatch.setattr(recording, "_BLOCK_VALUES", 500 if config == HUPSEL else 50_000)
    summary = Model(config).run_to_file("new/results.nc")
    with xr.open_dataset("new/results.nc") as stored:
        stored = stored.set_coords("time_bnds")
        xr.testing.assert_allclose(stored, expected, rtol=1e-12, atol=0)
        np.testing.assert_array_equal(stored.sm, expected.sm)
        assert stored.attrs == expected.attrs == summary.attrs
        assert stored.discharge.attrs == expected.discharge.attrs
        assert stored.attrs["pulse_bmi_results_version"] == 1


def test_the_dataset_can_be_written_and_selected_from():
    results = run(VALLEY)
    results.to_netcdf("again.nc")
    assert results.discharge.sel(subbasin="lake", time="2003-02").size == 28


def test_dates_past_the_range_of_nanoseconds():
    results = driven(start="2299-12-31", end="2300-01-01").run()
    assert results.time.dt.year.values.tolist() == [2299, 2300]


def test_variables_are_chosen_by_argument_or_in_the_configuration():
    model = driven(output={"variables": ["snowpack__liquid-equivalent_depth", "total_discharge"]})
    first = model.run("2000-01-02")
    assert (list(first.data_vars), first.total_discharge.dims) == (
        ["sp", "total_discharge"],
        ("time",),
    )
    assert list(model.run("2000-01-03", variables=["fc", "area"]).data_vars) == ["fc"]
    assert "'qcom'" in refusal(model.run, variables=["qkom"])


def test_the_recorded_configuration_runs_again_without_its_tables(tmp_path):
    write_csv({"pr": [5, 0, 9], "pet": [1, 1, 1]})
    write("table.csv", "id,downstream,area,lag,fc\n010,no,5,0.5,1e2\nno,,7,,")
    config = {"forcing": "forcing.csv", "subbasins": "table.csv", "parameters": {"lzmin": None}}
    first = run(write_yaml({**config, "end": "2000-01-02", "time_step": "6h"}))
    (tmp_path / "table.csv").unlink()
    xr.testing.assert_equal(run(write("again.yaml", first.attrs["configuration"])), first)
    assert run(HUPSEL).attrs["configuration"] == (ROOT / HUPSEL).read_text()


def test_csv_has_units_and_averages_the_zones():
    Model(HUPSEL).run_to_file("results.csv", "1983-01-10", variables=["qcom", "sm"])
    table = pd.read_csv("results.csv")
    expected = run(HUPSEL).isel(time=slice(10))
    assert list(table) == ["time", "subbasin", "qcom [mm d-1]", "sm [mm]"]
    assert table.time[9] == "1983-01-10"
    np.testing.assert_allclose(table["qcom [mm d-1]"], expected.qcom[:, 0], rtol=1e-14)
    np.testing.assert_allclose(table["sm [mm]"], expected.sm.values @ [0.09, 0.91])


def test_csv_results_serve_as_forcing():
    Model(VALLEY).run_to_file("results.csv", "2001-06-30")
    config = yaml.safe_load((ROOT / VALLEY).read_text())
    for section in (config, *config["subbasins"]):
        section.pop("stations", None)
    again = run({**config, "forcing": "results.csv"})
    np.testing.assert_array_equal(again.discharge, run(VALLEY).discharge[: again.sizes["time"]])
    assert again.r2.values == pytest.approx(1)  # its discharge now counts as observed


def test_an_id_stays_text_in_a_spreadsheet():
    driven([{"id": '=SUM(1,"2")', "area": 1}]).run_to_file("results.csv", "2000-01-01")
    assert pd.read_csv("results.csv").subbasin[0] == '\'=SUM(1,"2")'


@pytest.mark.parametrize("name", ["results.nc", "results.csv"])
def test_an_interrupted_run_leaves_the_old_file_and_nothing_else(name, tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    write(name, "old")
    with pytest.raises(KeyboardInterrupt):
        Model(HUPSEL).run_to_file(name, progress=interrupt)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("results.txt", ".nc or .csv"),
        ("hupsel.yaml/results.nc", "cannot be written"),
        ("hupsel_1983.csv", "an input"),
    ],
)
def test_a_bad_target_is_refused_before_the_run(name, words):
    shutil.copytree(ROOT / "config", ".", dirs_exist_ok=True)
    model = Model("hupsel.yaml")
    assert words in refusal(model.run_to_file, name)
    assert model.time.day == 1


def scored(computed, observed, **settings):
    write_csv({"pr": computed, "pet": np.zeros(len(computed)), "qobs": observed})
    return run({"forcing": "forcing.csv", "subbasins": ONE, "parameters": NO_STORAGE, **settings})


@pytest.mark.parametrize("block", [2**22, 50])
def test_the_criteria_against_hand_worked_values(block, monkeypatch):
    monkeypatch.setattr(recording, "_BLOCK_VALUES", block)
    # After one day of warm-up and a gap: computed 2, 2, 5, 7 against observed 1, 3, 4, 4.
    results = scored([9, 2, 2, 8, 5, 7], [1, 1, 3, np.nan, 4, 4], warmup=1)
    expected = {
        "n_obs": 4,
        "mean_com": 4,
        "mean_obs": 3,
        "mean_diff": 1,
        "mae": 1.5,
        "ratio": 4 / 3,
        "mse": 3,
        "var_com": 4.5,
        "var_obs": 1.5,
        "r2": -1,
        "corr": 2 / 6.75**0.5,
        "rl": -0.5,
        "acc_diff": 4,
    }
    assert {name: results[name].item() for name in expected} == pytest.approx(expected)
    assert results.acdif[:, 0].values.tolist() == [8, 9, 8, 8, 9, 12]


def test_undefined_criteria_are_nan():
    assert np.isnan(scored([1, 2, 3], [0.1] * 3, warmup=0).r2)
    too_short = scored([1, 2], [1, 2])
    assert too_short.n_obs == 0
    assert np.isnan(too_short.mae)
    assert np.isnan(scored([1, 2], [1, 3], warmup=0, subbasins=TWO).r2.sel(subbasin="a"))
