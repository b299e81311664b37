"""Reading time and memory at a usual size and at ten times that, beside pandas or xarray."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from inputs import DAYS, weather
from timing import peak_megabytes

from pulse_bmi import Model

ONE = [{"id": "a", "area": 100}]
EXTERNAL = {"forcing": "external", "start": "2000-01-01", "end": "2000-01-02"}
Case = tuple[dict | Path, Callable[[], object]]  # our set-up, and the peer's way to read the file


def frame(size: int) -> pd.DataFrame:
    dates = pd.date_range("1700", periods=size * DAYS, name="date")
    return (
        pd.DataFrame(weather(size * DAYS), dates)
        .round(2)
        .add_suffix(" [mm]")
        .rename(columns={"tas [mm]": "tas [degC]"})
    )


def csv_forcing(path: Path, size: int) -> Case:
    frame(size).to_csv(path)
    return {"forcing": path, "subbasins": ONE}, partial(pd.read_csv, path, parse_dates=[0])


def xlsx_forcing(path: Path, size: int) -> Case:
    table = frame(size)
    table.set_axis(table.index.strftime("%Y-%m-%d").rename("date")).to_excel(path)
    return {"forcing": path, "subbasins": ONE}, partial(pd.read_excel, path)


def grid_forcing(path: Path, size: int) -> Case:
    table, axis = frame(size)[: size * 1000], np.arange(30) / 10
    grid = xr.Dataset(coords={"time": table.index.values, "lat": axis, "lon": axis})
    for heading, values in table.items():
        name, units = heading.rstrip("]").split(" [")
        cells = np.broadcast_to(values.to_numpy("f4")[:, None, None], (len(table), 30, 30))
        grid[name] = (("time", "lat", "lon"), cells, {"units": units})
    grid.to_netcdf(path)
    config = {"forcing": {"files": path, "grid": "mean"}, "subbasins": ONE}
    return config, lambda: xr.load_dataset(path).mean(["lat", "lon"])


def network(size: int) -> list[dict]:
    ids = [None, *(f"s{index}" for index in range(size * 1000))]
    return [{"id": id, "downstream": ids[n // 2], "area": 10} for n, id in enumerate(ids) if id]


def subbasin_table(path: Path, size: int) -> Case:
    pd.DataFrame(network(size)).to_csv(path, index=False)
    return {**EXTERNAL, "subbasins": path}, partial(pd.read_csv, path)


def inline_subbasins(path: Path, size: int) -> Case:
    path.write_text(yaml.safe_dump({**EXTERNAL, "subbasins": network(size)}))
    return path, lambda: yaml.safe_load(path.read_text())


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    cases = {
        "CSV forcing, 30 years": (csv_forcing, "f.csv"),
        "Workbook, 30 years": (xlsx_forcing, "f.xlsx"),
        "Grid of 900 cells, 1,000 days": (grid_forcing, "f.nc"),
        "Table of 1,000 subbasins": (subbasin_table, "s.csv"),
        "YAML with 1,000 subbasins": (inline_subbasins, "s.yaml"),
    }
    print("| Usual size | Seconds | Peak MB | Time at 10x | Memory at 10x | Over the peer's time |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for label, (make, name) in cases.items():
            figures = []
            for size in (1, 10):
                config, peer = make(Path(folder, name), size)
                ours = partial(Model, config)  # these forcings fit in one block, so it reads all
                figures.append((seconds(ours), peak_megabytes(ours)))
            (time_1, memory_1), (time_10, memory_10) = figures
            print(
                f"| {label} | {time_1:.2f} | {memory_1:.0f} | {time_10 / time_1:.1f}x "
                f"| {memory_10 / memory_1:.1f}x | {time_10 / seconds(peer):.1f} |"
            )


if __name__ == "__main__":
    main()
