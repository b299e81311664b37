"""The command that makes a set-up from maps."""

import math
import warnings
from pathlib import Path
from typing import Any

import click

from pulse_bmi.errors import PulseWarning, plural
from pulse_bmi.output.atomic import staged_job
from pulse_bmi.progress import listening
from . import display
from .analysis import PATH

_MOST_GAUGES = 30


@click.command()
@click.argument("dem", type=PATH)
@click.option("--gauges", type=PATH, help="A table of id, x and y or lon and lat; name, area.")
@click.option("-o", "--output", type=PATH, default="catchment", show_default=True, help="Folder.")
@click.option("--forcing", multiple=True, metavar="PATH", help="Weather, to be copied there.")
@click.option("--d8", type=PATH, help="Flow directions, in place of those that DEM gives.")
@click.option("--outline", type=PATH, multiple=True, help="The catchment, to mask the terrain.")
@click.option("--max-area", type=float, metavar="KM2", help="The largest subbasin.")
@click.option("--snap", type=float, metavar="M", help="How far a gauge may move.  [default: 1000]")
@click.option("--subbasins", type=PATH, multiple=True, help="Your polygons, in place of gauges.")
@click.option("--land-cover", type=PATH, help="A raster or polygons: WorldCover, CORINE or other.")
@click.option(
    "--classes", multiple=True, metavar="KIND=CODES", help="Such as forest=1,2 or lake=9."
)
@click.option("--lakes", type=PATH, help="Polygons or a raster.")
@click.option("--glaciers", type=PATH, help="Polygons or a raster.")
@click.option("--crs", help="The reference system of a DEM that lacks it, such as EPSG:2056.")
@click.option("--force", is_flag=True, help="Replace files that exist.")
def delineate(
    dem: Path, forcing: tuple[str, ...], classes: tuple[str, ...], **options: Any
) -> None:
    """Make a set-up with subbasins and bands from the elevation model DEM."""
    setup = _make(dem, forcing=list(forcing) or None, classes=_classes(classes), **options)
    then = "and then: pulse-bmi run" if forcing else "add forcing, and then: pulse-bmi check"
    click.echo(f"\nLook at {setup.parent / 'map.png'}, {then} {setup}")


def example(folder: Path) -> Path:
    """Return the set-up of the example's maps. Make it, unless it is there and may be edited."""
    files = {"gauges": "gauges.csv", "land_cover": "cover.tif", "forcing": "weather.csv"}
    if not (folder / "setup.yaml").exists():
        flags = " ".join(f"--{key.replace('_', '-')} {name}" for key, name in files.items())
        click.echo(f"In {folder}: pulse-bmi delineate dem.tif {flags} --max-area 25 -o .")
        paths = {key: folder / name for key, name in files.items()}
        _make(folder / "dem.tif", output=folder, max_area=25, **paths)
        click.echo(f"\nThe map is {folder / 'map.png'}\n")
    return folder / "setup.yaml"


@staged_job
def _make(dem: Path, **options: Any) -> Path:
    """Delineate, print what was found, and return the new set-up file."""
    from pulse_bmi import terrain

    # Lines and no bar, since nothing is drawn while pyflwdir works.
    with (
        listening(lambda title, done, total: click.echo(f"[{done + 1}/{total}] {title}", err=True)),
        warnings.catch_warnings(action="ignore", category=PulseWarning),
    ):
        result = terrain.delineate(dem, **options)
    console, subbasins = display.new_console(), result.subbasins
    parts = plural(len(subbasins), "subbasin"), plural(len(result.bands), "band")
    console.print(f"\n{result.setup}: {subbasins.area.sum():,.1f} km2, {', '.join(parts)}\n")
    table = display.new_table("Gauge", ["moved, m", "area, km2", "published", "difference"])
    for id, row in result.gauges.head(_MOST_GAUGES).iterrows():
        cells = [id, f"{row.moved:,.0f}", f"{row.area:,.1f}"]
        if not math.isnan(row.published):
            cells += [f"{row.published:,.1f}", f"{row.area / row.published - 1:+.1%}"]
        table.add_row(*cells)
    if len(result.gauges):
        console.print(table)
    if (more := len(result.gauges) - _MOST_GAUGES) > 0:
        console.print(f"and {more} more, in snapped.csv")
    display.show_remarks(result.notes, result.warnings)
    return result.setup


def _classes(given: tuple[str, ...]) -> dict[str, list[str]] | str | None:
    """Parse --classes: one name of a known legend, or entries such as forest=1,2."""
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    classes: dict[str, list[str]] = {}
    for kind, _, codes in (entry.partition("=") for entry in given):
        if not codes:
            raise click.BadParameter(f"write {kind}=1,2", param_hint="--classes")
        classes.setdefault(kind.strip(), []).extend(codes.split(","))
    return classes or None
