"""The coordinates of the subbasins, as couplers ask for them."""

from typing import TYPE_CHECKING

import numpy as np

from pulse_bmi.config.setup import resolve
from pulse_bmi.errors import PulseError
from pulse_bmi.forcing.shapes import read_outlines
from pulse_bmi.variables import Floats
from .inputs import Inputs, overlaid

if TYPE_CHECKING:
    import shapely


def centroids(inputs: Inputs) -> Floats:
    """Return longitudes and latitudes: as configured, or else from the shapes, or else NaN."""
    setup, catchment = inputs.setup, inputs.catchment
    configured, shapes = np.array([catchment.lon, catchment.lat]), setup.config.forcing.shapes
    if not (shapes and np.isnan(configured).any()):
        return configured
    try:
        outlines = read_outlines(resolve(setup.folder, shapes), catchment.ids)
    except PulseError as error:  # a set-up without a grid runs whatever its shapes are
        setup.note(f"x and y are 0 where lon and lat are not given. {error}")
        inputs.log_notes()
        return configured
    return overlaid(np.transpose([_centroid(outline) for outline in outlines]), configured)


def mean_degrees(degrees: Floats, weights: Floats) -> float:
    """Return a weighted mean of longitudes or latitudes, also across the date line.

    >>> mean_degrees(np.array([179.0, -177.0]), np.array([3.0, 1.0]))
    180.0
    """
    return float(np.average(np.unwrap(degrees, period=360), weights=weights))


def _centroid(outline: "shapely.Geometry") -> tuple[float, float]:
    """Return an outline's centroid, from its parts, since it is cut in two at the date line."""
    parts = getattr(outline, "geoms", [outline])
    x, y, area = np.transpose([(part.centroid.x, part.centroid.y, part.area) for part in parts])
    return (mean_degrees(x, area) + 180) % 360 - 180, mean_degrees(y, area)
