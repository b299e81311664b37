"""The Sitter and the Rhine, against published areas and those of pyflwdir alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import started, value

from pulse_bmi import PulseWarning, calibrate, delineate


def sitter(data, output="out", **options):
    folder = data / "terrain/sitter"
    return delineate(folder / "dem.tif", folder / "gauges.csv", output, **options)


@pytest.mark.slow
def test_the_sitter_is_too_large_until_its_outline_masks_it(data):
    with pytest.warns(PulseWarning, match="from the published"):
        assert sitter(data, "plain").gauges.area.tolist() == pytest.approx([88.1, 274.9], abs=0.2)
    table = sitter(data, outline=data / "terrain/sitter/outline_st_gallen.shp").subbasins
    assert table.area.cumsum().tolist() == pytest.approx([74.4, 261.1], rel=0.005)
    assert table.downstream["2112"] == "2468"
    assert np.average(table.elevation, weights=table.area) == pytest.approx(1045, abs=10)


def test_the_sitters_nested_outlines_as_subbasins(data):
    folder = data / "terrain/sitter"
    table = delineate(folder / "dem.tif", subbasins=sorted(folder.glob("*.shp"))).subbasins
    assert table.area.cumsum().tolist() == pytest.approx([74.4, 261.1], rel=0.005)
    assert table.downstream["CH-0083"] == "CH-0210"


@pytest.mark.slow
def test_the_sitter_calibrates_with_its_bands(data):
    outline = data / "terrain/sitter/outline_st_gallen.shp"
    setup = sitter(data, outline=outline, forcing=data / "thur/forcing.nc").setup
    periods = {"period": ["1984-01-01", "1990-12-31"], "validation": ["1991-01-01", "2000-12-31"]}
    assert calibrate(setup, runs=4000, **periods).criteria.nse["validation"].min() > 0.75


def test_the_rhine_runs_on_a_grid_through_the_bmi(data):
    folder, era5 = data / "terrain/rhine", data / "netcdf/era5_gridded_rhine"
    options = {"d8": folder / "rhine_d8.tif", "max_area": 800, "forcing": era5}
    result = delineate(folder / "rhine_elv0.tif", folder / "gauges.csv", "out", **options)
    on_a_sphere = pd.Series([1719, 35_695, 27_104, 143_957, 158_960], result.gauges.index)
    assert result.gauges.area.tolist() == pytest.approx(on_a_sphere.tolist(), rel=0.005)
    assert 200 < len(result.subbasins) < 400
    assert result.subbasins.area.max() <= 800
    bmi = started(str(result.setup))
    bmi.update_until(bmi.get_end_time())
    assert (
        500 < value(bmi, "discharge")[4] < 10_000
    )  # Lobith's lowest and highest are 600 and 12,000
