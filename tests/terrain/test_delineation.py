"""Areas, links, heights and cover, against what the synthetic terrain has by construction."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
import xarray as xr
from helpers import assert_mentions, invoke, refusal, weather, write, write_csv, write_netcdf
from rasterio.transform import Affine
from terrain_samples import (
    AXIS,
    CELL,
    NORTH,
    ROWS,
    TWO,
    UTM,
    WEST,
    at,
    bowl,
    box,
    by_directions,
    directions,
    gauges,
    heights,
    layer,
    outlines,
    raster,
    with_gap,
)

from pulse_bmi import Model, PulseWarning, __version__, delineate, run

EARTH = pyproj.Geod(ellps="WGS84")
GAP = gauges(gap=at(49, AXIS))
ABOVE_GAP = (43 * 29 + 1) / 100
ACROSS = 20 * 15 * 16 / 31  # the mean height of a row above its river


def test_areas_links_heights_and_lags():
    table = by_directions().subbasins
    assert table.area.to_dict() == {"upper": 6.2, "lower": 9.3}
    assert table.downstream.dropna().to_dict() == {"upper": "lower"}
    assert table.elevation.tolist() == pytest.approx([555 + ACROSS, 305 + ACROSS], abs=0.05)
    assert table.lag.tolist() == pytest.approx([3000 / 1.5 / 86_400, 0], abs=1e-4)
    lon, lat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(
        *at(14.5, AXIS).values()
    )
    assert table.loc["upper", ["lon", "lat"]].tolist() == pytest.approx([lon, lat], abs=1e-5)
    assert abs(EARTH.geometry_area_perimeter(outlines()["lower"])[0]) == pytest.approx(9.3e6, 1e-3)


def test_bands_are_the_cells_of_each_hundred_metres():
    bands, z = by_directions().bands.loc["upper"], heights()[5:25, 5:36]
    steps = [z[z // 100 == step] for step in range(4, 10)]
    assert bands.fraction.tolist() == pytest.approx([len(some) / 620 for some in steps], abs=1e-6)
    assert bands.elevation.tolist() == pytest.approx([some.mean() for some in steps], abs=0.051)


SLOPE = np.arange(130, 100, -1, dtype="float32")


@pytest.mark.parametrize(
    ("z", "place", "area", "elevation"),
    [
        (SLOPE[np.newaxis], at(0, 29) | {"area": 0.3}, 0.3, 115.5),
        (SLOPE[:, np.newaxis], at(29, 0) | {"area": 0.3}, 0.3, 115.5),
        (np.array([[5, 4], [3, 2]], "float32"), at(1, 1) | {"area": 0.04}, 0.04, 3.5),
        (bowl(), at(20, 11), 0.06, 780 + 25 * 2.5),  # six cells on a diagonal, 25 m apart
        (bowl(), box(20, 21, 10, 11), 0.01, 800),
        (np.zeros((30, 30), "float32"), box(5, 20, 5, 20), 2.25, 0),
    ],
    ids=["one row", "one column", "four cells", "a rill", "one cell", "no relief"],
)
def test_catchments_with_no_river_to_speak_of(z, place, area, elevation):
    if isinstance(place, dict):
        options = {"gauges": gauges(a=place), "snap": 0}
    else:
        options = {"subbasins": layer("own.gpkg", [place])}
    made = delineate(raster(z), output="out", forcing=write_csv(weather(5)), **options)
    model = Model(made.setup)
    assert [model["area"][0], made.subbasins.elevation.iloc[0]] == pytest.approx([area, elevation])
    assert Path("out/map.png").read_bytes().startswith(b"\x89PNG")


def test_the_files_name_the_version():
    by_directions()
    for name in ("setup.yaml", "subbasins.geojson", "notes.txt"):
        assert f"pulse-bmi {__version__}" in Path("out", name).read_text("utf-8")
    assert pyogrio.read_info("out/subbasins.geojson")["features"] == 2


def test_high_mountains_get_ten_bands_at_most():
    result = delineate(raster(heights() * 8), TWO, "out", d8=raster(directions(), "d8.tif"))
    bands = result.bands.loc["lower"]
    assert 7 < len(bands) <= 10
    assert bands.elevation @ bands.fraction == pytest.approx(8 * (305 + ACROSS), abs=0.1)


@pytest.mark.parametrize("form", ["plain", "pit", "south up", "feet", "ascii", "coded"])
def test_a_valley_from_its_elevations_alone(form):
    z, options = bowl(), {}
    mean = np.r_[z[6:49, 6:35].ravel(), z[49, AXIS]].mean()
    z[30, AXIS] -= 40 * (form == "pit")
    if form == "south up":
        path = raster(z[::-1], transform=Affine(CELL, 0, WEST, 0, CELL, NORTH - ROWS * CELL))
    elif form == "feet":
        path = raster(z / 0.3048, units="ft")
    elif form == "ascii":
        path, options = raster(z, "dem.asc", None, driver="AAIGrid"), {"crs": UTM}
    else:
        z[:2] = -32768 * (form == "coded")
        path = raster(z)
    row = delineate(path, GAP, "out", **options).subbasins.loc["gap"]
    assert [row.area, row.elevation] == pytest.approx([ABOVE_GAP, mean], abs=0.1)
    assert row.area == ABOVE_GAP


@pytest.mark.parametrize(
    ("crs", "west", "north", "cell"),
    [
        (4326, 12, 65, 0.01),
        (4326, 179.8, -17, 0.01),
        (4326, 280, 40, 0.01),
        (3857, 1e6, 9e6, 200),
        (2263, 1e6, 2e5, 300),
    ],
)
def test_areas_are_those_on_the_earth(crs, west, north, cell):
    place = {"crs": f"EPSG:{crs}", "transform": Affine(cell, 0, west, 0, -cell, north)}
    degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    lon, lat = degrees(west + 20.5 * cell, north - 54.5 * cell)
    dem, d8 = raster(heights(), units="m", **place), raster(directions(), "d8.tif", **place)
    found = delineate(dem, gauges(a={"lon": (lon + 180) % 360 - 180, "lat": lat}), "out", d8=d8)
    ring = shapely.box(west + 5 * cell, north - 55 * cell, west + 36 * cell, north - 5 * cell)
    area = abs(EARTH.polygon_area_perimeter(*degrees(*ring.segmentize(cell).exterior.xy))[0])
    assert found.subbasins.area["a"] == pytest.approx(area / 1e6, rel=1e-4)
    assert abs(EARTH.geometry_area_perimeter(outlines()["a"])[0]) == pytest.approx(area, rel=1e-4)


def test_other_codes_of_direction_and_elevations_on_another_grid():
    ldd = np.vectorize({1: 6, 4: 2, 16: 4, 64: 8}.get)(directions()).astype("uint8")
    fine = raster(heights().repeat(4, 0).repeat(4, 1), transform=Affine(25, 0, WEST, 0, -25, NORTH))
    found = delineate(fine, TWO, "other", d8=raster(ldd, "ldd.tif"))
    assert found.subbasins.equals(by_directions().subbasins)


@pytest.mark.parametrize("most", [0.5, 2, 6.2, 9])
def test_no_subbasin_is_larger_than_asked(most):
    result = by_directions(max_area=most, forcing=write_csv(weather(30)))
    table, upstream = result.subbasins, Model(result.setup)["upstream_area"]
    assert table.area.max() <= most
    assert len(table) <= 2 * 15.5 / most + 1
    assert upstream[:2].tolist() == pytest.approx([6.2, 15.5])
    assert table.area @ table.elevation / 15.5 == pytest.approx(405 + ACROSS, abs=0.05)


def with_a_brook():
    """Columns 23 to 27 drain to column 23, which joins the river in row 50."""
    d8 = directions()
    d8[5:50, 23], d8[5:50, 28:] = 4, 1
    z = heights()
    z[5:50, 28:] -= 60 * np.arange(13)
    return {"dem": raster(z.clip(0)), "d8": raster(d8, "d8.tif"), "output": "out"}


def test_a_gauge_beside_its_river_is_moved_onto_it():
    found = by_directions(gauges(a=at(24, AXIS + 3))).gauges.loc["a"]
    assert [found.moved, found.area, found.x] == [300, 6.2, at(24, AXIS)["x"]]
    found = delineate(raster(bowl()), gauges(a=at(30, AXIS - 2)), "dem").gauges.loc["a"]
    assert [found.moved, found.x] == [200, at(30, AXIS)["x"]]


@pytest.mark.parametrize(("column", "area"), [(21, 2.0), (24, 7.2)])
def test_the_published_area_picks_the_river(column, area):
    found = delineate(gauges=gauges(a=at(44, column) | {"area": area}), **with_a_brook())
    assert found.subbasins.area["a"] == area


def test_without_an_area_the_nearer_brook_wins_and_the_river_is_named():
    with pytest.warns(PulseWarning, match=r"stream of 2 km2, 200 m away.*river of 7\.2 km2"):
        found = delineate(gauges=gauges(a=at(44, 25)), snap=600, **with_a_brook())
    assert found.subbasins.area["a"] == 2


def test_an_area_that_differs_is_warned_of_and_an_outline_mends_it():
    table, dem = gauges(gap=at(49, AXIS) | {"area [ha]": 842}), raster(bowl())
    with pytest.warns(PulseWarning, match=r"12\.48 km2 here, \+48% from the published 8\.42"):
        delineate(dem, table, "plain", snap=0)
    outline = layer("outline.gpkg", [with_gap(20)])
    assert delineate(dem, table, "out", outline=outline).subbasins.area["gap"] == 8.42
    wider = layer("wider.shp", [with_gap(5)])  # whose first row is not in the valley
    assert delineate(dem, GAP, "wider", outline=wider).subbasins.area["gap"] == 12.77


def test_a_hole_across_the_river_does_not_swallow_it():
    z = bowl()
    z[20:23, 17:24] = -9999
    with pytest.warns(PulseWarning, match=r"dem\.tif has no data for 1\.7 %"):
        assert delineate(raster(z, nodata=-9999), GAP, "out").subbasins.area["gap"] == ABOVE_GAP


def cover(codes):
    """Forest in columns 5 to 14, a lake in rows 40 to 49 of 18 to 22, ice in row 5. At 50 m."""
    open_land, forest, lake, glacier = codes
    values = np.full((120, 82), open_land, "int16")
    values[:, 10:30], values[80:100, 36:46], values[10:12] = forest, lake, glacier
    return raster(values, "cover.tif", transform=Affine(50, 0, WEST, 0, -50, NORTH))


def check_cover(result):
    table, bands = result.subbasins, result.bands
    assert table.forest.tolist() == pytest.approx([190 / 620, 300 / 930], abs=1e-4)
    assert table.lake.tolist() == pytest.approx([0, 50 / 930], abs=1e-4)
    assert table.klake["lower"] == pytest.approx(0.05 * 15.5)
    upper, lower = bands.loc["upper"], bands.loc["lower"]
    assert upper.glacier @ upper.fraction == pytest.approx(31 / 620, abs=1e-4)
    assert lower.forest @ lower.fraction == pytest.approx(300 / 880, abs=1e-4)


@pytest.mark.parametrize(
    ("codes", "classes"),
    [
        ((30, 10, 80, 70), None),
        ((231, 312, 512, 335), None),
        ((18, 24, 41, 34), None),
        ((1, 2, 3, 4), {"forest": [2, 7], "Lake": 3, "glacier": "4"}),
    ],
)
def test_land_cover_from_a_raster(codes, classes):
    result = by_directions(land_cover=cover(codes), classes=classes, forcing=write_csv(weather(30)))
    check_cover(result)
    model = Model(result.setup)
    assert model["zone_area"] @ model["zone_forest"] == pytest.approx(4.9, abs=2e-3)
    assert model["zone_area"] @ model["zone_glacier"] == pytest.approx(0.31, abs=1e-3)


def test_land_cover_lakes_and_glaciers_from_polygons_in_other_systems():
    def moved(crs, *shapes):
        transform = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
        return [shapely.transform(s, lambda xy: np.transpose(transform(*xy.T))) for s in shapes]

    land = moved(3035, box(0, 60, 0, 41), box(0, 60, 5, 15))
    layer("maps.gpkg", moved(3857, box(40, 50, 18, 23)), "EPSG:3857", "lakes")
    layer("maps.gpkg", moved(4326, box(5, 6, 0, 41)), "EPSG:4326", "RGI glaciers")
    corine = layer("clc.shp", land, "EPSG:3035", OBJECTID=[10, 20], Code_18=["231", "311"])
    check_cover(by_directions(land_cover=corine, lakes="maps.gpkg", glaciers="maps.gpkg"))


@pytest.mark.parametrize("form", ["apart", "nested", "linked"])
def test_polygons_of_ones_own(form):
    lower = box(25 - 20 * (form == "nested"), 55, 5, 36)
    links = {"NEXT_DOWN": ["0", "lower"]} if form == "linked" else {}
    own = layer("own.gpkg", [lower, box(5, 25, 5, 36)], ID=["lower", "upper"], **links)
    found = by_directions(None, "own", subbasins=own)
    pd.testing.assert_frame_equal(found.subbasins[::-1], by_directions().subbasins)


def test_a_river_that_cuts_a_neighbours_corner_does_not_drain_into_it():
    brook = box(5, 50, 23, 28).union(box(25, 27, 20, 23))
    shapes = [box(5, 25, 5, 23), brook, box(25, 55, 5, 28).difference(brook)]
    own = layer("own.shp", shapes, id=["Övre", "brook", "lower"])
    links = delineate(subbasins=own, **with_a_brook()).subbasins.downstream
    assert links.dropna().to_dict() == {"Övre": "lower", "brook": "lower"}


def test_one_series_holds_at_the_mean_height_and_the_folder_can_be_moved():
    Path("data").mkdir()
    result = by_directions(forcing=write_csv(weather(30), "data/weather.csv"), max_area=4)
    assert "catchment's mean, 560 m" in " ".join(result.notes)
    shutil.rmtree("data")
    model = Model(Path(shutil.move("out", "elsewhere"), "setup.yaml"))
    assert set(model["palt"]) == set(model["talt"]) == {560}
    assert model.run().discharge.shape == (30, len(result.subbasins))


def test_the_parts_of_a_gauges_land_share_its_series():
    series = {"pr": ([[4.0, 1.0]] * 3, "mm/d"), "tas": ([[9.0, 9.0]] * 3, "degC")}
    result = by_directions(forcing=write_netcdf(series, ids=["upper", "lower"]), max_area=4)
    is_upper = result.subbasins.index.str.startswith("upper")
    model = Model(result.setup)
    assert model.run(variables=["pr"]).pr[0].values.tolist() == np.where(is_upper, 4, 1).tolist()
    assert model["talt"] == pytest.approx(np.where(is_upper, 555, 305) + ACROSS, abs=0.11)


def test_shapes_weigh_a_grid_in_any_system():
    """The cells meet in the middle of the lower subbasin, between rows 39 and 40."""
    _, edge = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(
        *at(39.5, AXIS).values()
    )
    axes = {"time": pd.date_range("2000", periods=3), "lat": [edge - 1, edge + 1], "lon": [15, 17]}
    rain = xr.DataArray(np.full((3, 2, 2), [[2.0], [6.0]]), axes, attrs={"units": "mm/d"})
    grid = xr.Dataset({"pr": rain, "pet": rain})
    result = by_directions(forcing=grid)
    assert run(result.setup, variables=["pr"]).pr[0].values == pytest.approx([6, 4], abs=1e-3)
    for name in ("own.gpkg", "own.shp", "own.geojson"):
        shapes = layer(name, [box(5, 25, 5, 36), box(25, 55, 5, 36)], id=["upper", "lower"])
        config = {"forcing": {"files": grid, "shapes": shapes}, "subbasins": "out/subbasins.csv"}
        assert run(config, variables=["pr"]).pr[0].values == pytest.approx([6, 4], abs=1e-3)


def test_without_forcing_the_set_up_says_what_to_add():
    text = (setup := by_directions().setup).read_text()
    assert "forcing" in refusal(run, setup)
    write_csv(weather(30), "out/weather.csv")
    for key in ("forcing:", "  files", "  shapes", "parameters"):
        text = text.replace(f"\n# {key}", f"\n{key}")
    assert set(Model(write(setup, text))["talt"]) == {560}


def test_gauges_in_other_forms_and_ids_that_look_like_formulas():
    x, y = at(24, AXIS).values()
    rows = "Station;Easting;Northing;Area (ha)\r\n"
    rows += f"=Älv;{x:.0f},0;{y:.0f},0;620\r\n007;{x:.0f};{y - 3000:.0f};\r\n"
    Path("gauges.txt").write_bytes(rows.encode("cp1252"))
    points = layer("points.gpkg", list(shapely.points([x, x], [y, y - 3000])), id=["=Älv", "007"])
    for number, source in enumerate(["gauges.txt", points]):
        result = by_directions(source, f"out{number}", forcing=write_csv(weather(30)))
        assert run(result.setup).area.to_series().to_dict() == {"=Älv": 6.2, "007": 9.3}
        assert "\n'=Älv," in (result.setup.parent / "bands.csv").read_text("utf-8")


def test_the_command_and_the_example():
    TWO.assign(area=[6.2, 15]).to_csv("gauges.csv", index=False)
    files = "--d8", raster(directions(), "d8.tif"), "--land-cover", cover((1, 2, 3, 4))
    classes = "--classes", "forest=2,7", "--classes", "lake=3"
    printed = invoke(
        "delineate", raster(heights()), "--gauges", "gauges.csv", *files, *classes, "-o", "out"
    )
    assert_mentions(
        printed, "15.5 km2, 2 subbasins", "+3.3%", "[2/6]", "open land: 1, 4", "map.png"
    )
    assert pd.read_csv("out/subbasins.csv").lake.tolist() == [0, 0.0538]
    printed = invoke("example", "terrain")
    assert_mentions(printed, "WorldCover", "Water balance")
    assert "Warnings" not in printed
    assert "WorldCover" not in invoke("example", "terrain")
