"""What is drawn follows from what the results declare, whatever the model or the release."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import HUPSEL, ONE, ROOT, TWO, weather, write, write_csv

from pulse_bmi import __version__, assimilate, report, run

STORED = ROOT / "tests" / "stored"
RENAMED = {"soil_fast": "production", "store_fast": "routing"}


def labels(results, figure=None):
    return [axes.get_ylabel().split("\n")[0] for axes in report.draw(results, figure).axes]


def page_panels(results):
    """The names of the series in each panel of the report, at the last subbasin."""
    report.save(results, "page.html")
    about = re.search(r'id="page">(.*?)</script>', Path("page.html").read_text("utf-8"))[1]
    panels = json.loads(about)["places"][-1]["panels"]
    return {panel["title"]: [line["name"] for line in panel["lines"]] for panel in panels}


def of_another_package(results):
    """Nete's results, as if from a model that is not installed and has two stores of its own."""
    results = results.drop_vars([name for name in results if "_slow" in name])
    for old, new in RENAMED.items():
        for name in [name for name in results if name.startswith(old)]:
            if "series_of" in results[name].attrs:
                results[name].attrs["series_of"] = new
            results = results.rename({name: name.replace(old, new)})
    return results.assign_attrs(configuration="structure: elsewhere", source="Elsewhere")


def without_snow():
    forcing = write_csv(weather(20) | {"qobs": np.ones(20)})
    return {"structure": "nete", "forcing": forcing, "subbasins": [TWO[0], TWO[1] | {"lake": 0.1}]}


def test_a_model_of_another_package_is_drawn_with_its_stores():
    results = of_another_package(run(without_snow()))
    results.to_netcdf("other.nc")
    stores = ["production", "routing"]
    expected = ["Precipitation", "Temperature", *stores, "Evaporation"]
    assert labels("other.nc") == [*expected, "Accumulated", "Discharge"]
    assert list(page_panels("other.nc")) == ["Discharge", *expected]
    drawn = report.draw(results).axes[3].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, results.routing.mean("subbasin"))

    results.production.attrs["csdms_standard_name"] = "soil_water__volume-per-area_concentration"
    assert labels(results)[2:4] == ["Soil moisture", "routing"]


def test_so_is_its_assimilation():
    results = of_another_package(assimilate(without_snow(), members=4))
    assert list(page_panels(results)) == ["Discharge", "production", "routing"]
    assert {"production", "routing"} <= set(labels(results, "increments"))


def test_the_names_of_a_filters_series_do_not_matter():
    write_csv(weather(12) | {"qobs": [1.0] * 8 + [90.0] + [1.0] * 3})
    write("snow.csv", "date,sp [mm]\n2000-01-05,12\n")
    config = {"forcing": "forcing.csv", "subbasins": ONE, "observations": {"sp": "snow.csv"}}
    results = assimilate(config, members=4, until="2000-01-10")
    declared = [name for name in results if "series_of" in results[name].attrs and name != "qobs"]
    assert_whole(results.rename({name: f"x{number}" for number, name in enumerate(declared)}))


def assert_whole(results):
    band = ["5 %", "5 to 95 %", "25 %", "25 to 75 %"]
    series = [*band, "observed", "open loop", "forecast"]
    expected = {"Discharge": series, "sp": series, "Soil moisture": ["soil moisture"]}
    assert page_panels(results) == expected
    assert labels(results) == ["Discharge, mm/d", "sp, mm"]
    legend = report.draw(results).axes[0].get_legend_handles_labels()[1]
    assert legend == ["5 to 95 %", "25 to 75 %", "open loop", "forecast", "observed", "left out"]
    assert {"sp", "sm", "lz"} <= set(labels(results, "increments"))


def test_the_results_of_an_earlier_release_are_drawn_whole():
    with xr.open_dataset(STORED / "assimilation_1.nc") as stored:
        assert_whole(stored)
        assert not stored.filter_by_attrs(series_kind=lambda kind: kind)  # neither had nor got any
    ahead = page_panels(STORED / "forecast_1.nc")["Discharge"]
    assert ahead[4:] == ["if dry", "if wet", "open loop", "forecast"]
    assert labels(STORED / "inputs_1.nc", "increments") == ["pfejk"]  # tfejk is zero
    assert page_panels(STORED / "inputs_1.nc") == {
        "Discharge": ["observed", "open loop", "analysis"]
    }


@pytest.mark.parametrize("name", ["a.png", "a.pdf", "a.html"])
def test_a_figure_or_page_names_the_version_that_drew_it(name):
    report.save(run(HUPSEL).assign_attrs(source="An earlier release"), name, figure="flow-duration")
    assert f"pulse-bmi {__version__}".encode() in Path(name).read_bytes()
