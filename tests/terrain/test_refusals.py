"""What goes wrong in practice gets a message, and leaves nothing behind."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from helpers import assert_mentions, refusal, weather, write, write_csv
from interrupts import files_in, interrupt, points_of
from matplotlib.figure import Figure
from rasterio.transform import Affine
from terrain_samples import (
    AXIS,
    CELL,
    NORTH,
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
    raster,
    with_gap,
)

from pulse_bmi import PulseWarning, delineate, run
from pulse_bmi.terrain import folder

GAP = gauges(gap=at(49, AXIS))
X, Y = at(49, AXIS).values()


def refused(dem=None, table=GAP, **options):
    dem = dem or raster(bowl())
    before = set(Path().iterdir())
    message = refusal(delineate, dem, table, "out", **options)
    assert set(Path().iterdir()) == before
    return message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            f"id,x,y\na,{X},{Y}\nb,{X + 9000},{Y}",
            ["line 3", "gauge b", "outside dem.tif", "500000"],
        ),
        (f"id,x,y\na,{Y},{X}", ["swapped"]),
        ("id,lon,lat\na,54.11,15.03", ["swapped"]),
        ("id,x,y\na,15.03,54.11", ["call them lon and lat"]),
        (f"id,lon,lat\na,{X},{Y}", ["call them x and y"]),
        (f"id,x,y\na,{X},{Y}\nb,{X + 10},{Y}", ["gauge b", "same cell as gauge a"]),
        (f"id,x,y\na,{X},{Y}\na,{X},{Y + 900}", ["line 3", "id of its own"]),
        (f"id,x,y\na,{X},", ["no coordinates"]),
        (f"id,x,y\na,{X},north", ["line 2", "not a number"]),
        ("id,area\na,3", ["x and y, or lon and lat"]),
        (f"id,x,y,area\na,{X},{Y},12470000", ["no river of", "unit of its area"]),
        (f"id,x,y,area [kg]\na,{X},{Y},1", ["no unit of area"]),
    ],
)
def test_bad_gauges(text, words):
    assert_mentions(refused(table=write("gauges.csv", text + "\n")), "gauges.csv", *words)


def test_a_catchment_that_runs_off_the_raster():
    cut = raster(bowl()[20:], transform=Affine(CELL, 0, WEST, 0, -CELL, NORTH - 20 * CELL))
    assert_mentions(refused(cut), "gauge gap", "off the edge of dem.tif", "8.42 km2")
    assert delineate(cut, GAP.assign(area=8.4), "known").subbasins.area["gap"] == 8.42
    outline = layer("outline.gpkg", [with_gap(6)])
    assert_mentions(refused(cut, outline=outline), "33 % of the outline", "off the edge")


def test_a_raster_that_is_cut_to_the_catchment_gives_a_warning():
    z = bowl()
    z[:6] = z[50:] = z[49, :AXIS] = z[49, AXIS + 1 :] = z[:, :6] = z[:, 35:] = np.nan
    with pytest.warns(PulseWarning, match="gap runs into cells without data"):
        assert delineate(raster(z), GAP, "whole").subbasins.area["gap"] == 12.48
    z[:20] = np.nan
    assert_mentions(refused(raster(z), GAP.assign(area=12.48)), "without data", "8.42 of 12.48")
    assert "no terrain within" in refused(raster(z), gauges(a=at(2, AXIS)))


def test_bad_rasters():
    assert_mentions(refused(raster(bowl(), crs=None)), "dem.tif", "no reference system", "--crs")
    assert "cannot be in WGS 84" in refused(raster(bowl(), crs="EPSG:4326"))
    assert "no reference system" in refused(crs="Swedish")
    assert "another unit" in refused(raster(bowl() * 100))
    assert "no elevations" in refused(raster(bowl() * np.nan))
    assert "--d8" in refused(raster(2 ** (np.arange(2460) % 8).reshape(60, 41).astype("uint8")))
    assert "no such file" in refused("none.tif")
    assert "cannot be read as a raster" in refused(write("text.tif", "no raster"))
    Path("cut.tif").write_bytes(Path(raster(bowl())).read_bytes()[:5000])
    assert "cut.tif: cannot be read" in refused("cut.tif")
    z = bowl()
    z[10:40, 10:30] = np.nan
    assert "without data" in refused(raster(z))


def test_a_raster_over_the_limit_is_not_read_unless_an_outline_picks_a_part():
    source = f'<SourceFilename relativeToVRT="1">{raster(bowl())}</SourceFilename>'
    place = 'xOff="0" yOff="0" xSize="41" ySize="60"'
    text = f"""<VRTDataset rasterXSize="20000" rasterYSize="20000"><SRS>{UTM}</SRS>
        <GeoTransform>{WEST}, {CELL}, 0, {NORTH}, 0, -{CELL}</GeoTransform>
        <VRTRasterBand dataType="Float32" band="1"><SimpleSource>{source}
        <SrcRect {place}/><DstRect {place}/></SimpleSource></VRTRasterBand></VRTDataset>"""
    assert "400,000,000 cells are over the limit" in refused(write("huge.vrt", text))
    outline = layer("outline.gpkg", [with_gap(6)])
    assert delineate("huge.vrt", GAP, "out", outline=outline).subbasins.area["gap"] == 12.48


def test_directions_in_a_code_of_another_program_or_in_circles():
    dem, d8 = raster(heights()), directions()
    assert "do not lead down" in refused(
        dem, TWO, d8=raster(np.where(d8 > 8, d8 // 16, d8 * 16), "d8.tif")
    )
    assert "no flow directions" in refused(dem, TWO, d8=dem)
    d8[30, AXIS] = 64
    assert "circles" in refused(dem, TWO, d8=raster(d8, "d8.tif"))


def test_bad_cover_and_polygons():
    codes = raster((bowl() > 600).astype("uint8") + 1, "cover.tif")
    assert_mentions(refused(land_cover=codes), "cover.tif", "1, 2", "--classes")
    assert "'forest'" in refused(land_cover=codes, classes={"forrest": 1})
    far = raster(np.full((9, 9), 10, "uint8"), "far.tif", transform=Affine(9, 0, 4e5, 0, -9, 5e6))
    assert "no class for 100%" in refused(land_cover=far)
    assert "lies outside" in refused(outline=layer("far.gpkg", [box(900, 910, 0, 9)]))
    assert "no polygons" in refused(outline=layer("points.geojson", [shapely.Point(X, Y)]))
    shapes = [box(5, 25, 5, 36), box(25, 49, 5, 36)]
    circle = layer("own.gpkg", shapes, id=["a", "b"], downstream=["b", "a"])
    assert "circle" in refused(table=None, subbasins=circle)
    assert "Leave out --gauges" in refused(subbasins=circle)
    assert "too small" in refused(max_area=0.01)
    with pytest.warns(PulseWarning, match="no lake in the catchment"):
        by_directions(lakes="far.gpkg")


def test_forcing_that_cannot_be_read_stops_it_and_a_gap_does_not():
    assert "no such file" in refused(forcing="none.csv")
    series = weather(30)
    series["pr"][9] = np.nan
    with pytest.warns(PulseWarning, match="does not run yet.*2000-01-10"):
        by_directions(forcing=write_csv(series))


def test_nothing_of_the_users_is_replaced():
    setup = by_directions().setup
    write(setup, "edited")
    assert "--force" in refusal(by_directions)
    assert setup.read_text() == "edited"
    assert "input" in refusal(by_directions, None, subbasins="out/subbasins.geojson", force=True)
    by_directions(force=True, forcing=write_csv(weather(30), "out/weather.csv"))
    assert run(setup).area.values.tolist() == [6.2, 9.3]
    assert not Path("out/forcing").exists()


def test_a_failure_while_writing_leaves_nothing(monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("shutil.copyfile", full)
    assert "No space" in refused(forcing=write_csv(weather(30)))


@pytest.mark.parametrize(("error", "is_new"), [(KeyboardInterrupt, False), (OSError, True)])
def test_the_folder_is_all_old_or_all_new_wherever_the_writing_stops(monkeypatch, error, is_new):
    def write_a_quick_map(figure, path, **options):
        Path(path).write_text(figure.get_suptitle())

    monkeypatch.setattr(Figure, "savefig", write_a_quick_map)
    monkeypatch.setattr(folder, "schema_text", lambda: "{}")
    calls = []
    by_directions(gauges(old=at(24, AXIS)), "old", forcing=write_csv(weather(20)))
    with monkeypatch.context() as patch:  # the terrain is read once, and the writing repeated
        patch.setattr(folder, "write", lambda *arguments: calls.append(arguments))
        patch.setattr("pulse_bmi.terrain.delineation.check_forcing", lambda *arguments: None)
        by_directions(TWO, "deep/out", forcing=write_csv(weather(30)))

    def contents():
        return files_in("deep"), sorted(Path().rglob("*"))

    def start_afresh():
        shutil.rmtree("deep", ignore_errors=True)
        if not is_new:
            shutil.copytree("old", "deep/out")

    start_afresh()
    before = contents()
    points = points_of(lambda: folder.write(*calls[0]), "terrain output", visits=1)
    after, outcomes = contents(), []
    assert len(after[0]) == 9
    for point in points:
        start_afresh()
        assert interrupt(lambda: folder.write(*calls[0]), point, error)
        assert contents() in (before, after), point
        outcomes.append(contents() == before)
    assert sum(outcomes) > 50


def test_an_interrupt_while_the_forcing_is_checked_leaves_no_folder():
    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        by_directions(forcing=write_csv(weather(30)), progress=stop)
    assert not Path("out").exists()


def test_what_is_too_small_for_the_cells():
    assert "only one cell" in refused(raster(bowl()[:1, :1]), gauges(a=at(0, 0)))
    assert "no river nearby" in refused(table=gauges(a=at(20, 6)), snap=0)
    speck = layer("speck.gpkg", [box(49.1, 49.2, 20.1, 20.2)])
    assert "the outline is smaller than its cells" in refused(outline=speck)
    assert "speck is smaller than its cells" in refused(table=None, subbasins=speck)


def test_a_subbasin_that_a_shared_table_of_bands_lacks():
    setup = by_directions(forcing=write_csv(weather(30))).setup
    text = Path("out/bands.csv").read_text()
    write("out/bands.csv", text.replace("lower", "other"))
    assert_mentions(refusal(run, setup), "subbasins.csv, line 3", "no bands for lower")
    write("out/bands.csv", text + "lower,99999,0\n")
    assert f"bands.csv, line {text.count(chr(10)) + 1}" in refusal(run, setup)


def test_without_the_extra(monkeypatch):
    for name in ("pulse_bmi.terrain.delineation", "pulse_bmi.terrain.rivers"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setitem(sys.modules, "pyflwdir", None)
    assert_mentions(refused(), "pyflwdir", "[terrain]")
