"""Synthetic forcing and set-ups for the benchmarks."""

from pathlib import Path

import netCDF4
import numpy as np
import yaml

DAYS = 10_957  # 30 years


def weather(days: int = DAYS, seed: int = 1) -> dict[str, np.ndarray]:
    """A temperate climate with rain on half of the days and snow in winter."""
    random = np.random.default_rng(seed)
    season = -np.cos(2 * np.pi * (np.arange(days) - 15) / 365.25)
    return {
        "pr": random.gamma(0.8, 6.5, days) * (random.random(days) < 0.5),
        "tas": 7 + 10 * season + random.normal(0, 3, days),
        "evspsblpot": np.maximum(0, 1.6 + 1.5 * season + random.normal(0, 0.3, days)),
    }


def write_forcing(path: Path, ids: list[str] | None = None) -> Path:
    """Lumped forcing, or a series of its own for each id."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", DAYS)
        time = file.createVariable("time", "i4", ("time",))
        time.units = "days since 1991-01-01"
        time[:] = np.arange(DAYS)
        if ids:
            file.createDimension("subbasin", len(ids))
            file.createVariable("subbasin", str, ("subbasin",))[:] = np.array(ids, dtype=object)
        for name, values in weather().items():
            dimensions = ("time", "subbasin") if ids else ("time",)
            variable = file.createVariable(name, "f4" if ids else "f8", dimensions)
            variable.units = "degC" if name == "tas" else "mm d-1"
            if not ids:
                variable[:] = values
                continue
            for first in range(0, DAYS, 500):  # each subbasin has the weather of another day
                days = np.arange(first, min(first + 500, DAYS))[:, None] + np.arange(len(ids)) % 61
                variable[first : first + 500] = values[days % DAYS]
    return path


def write_lumped(folder: Path, forest: float = 0.0) -> str:
    """One subbasin: one zone without forest, two with."""
    if not (folder / "lumped.nc").exists():
        write_forcing(folder / "lumped.nc")
    config = {
        "forcing": "lumped.nc",
        "parameters": {"maxbas": 3, "beta": 2.3},
        "subbasins": [{"id": "a", "area": 100, "forest": forest}],
    }
    path = folder / f"lumped_{forest}.yaml"
    path.write_text(yaml.safe_dump(config))
    return str(path)
