"""`pulse-bmi run` on large networks for 30 years: time and peak memory. Needs 2.5 GB of disk.

Each subbasin has two zones and forcing of its own; one in twenty has a lake.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from inputs import DAYS, write_forcing

SHAPES: dict[str, Callable[[int], int]] = {
    "tree": lambda index: (index - 1) // 2,
    "chain": lambda index: index - 1,
}


def measure(folder: Path, count: int, shape: str) -> tuple[float, float]:
    """Seconds and peak MB of one run that writes the discharge of every subbasin."""
    rows = [
        f"s{i},{f's{SHAPES[shape](i)}' if i else ''},{10 + i % 7},0.4,{0.05 * (i % 20 == 19)},0.1"
        for i in range(count)
    ]
    (folder / "subbasins.csv").write_text("\n".join(["id,downstream,area,forest,lake,lag", *rows]))
    (folder / "network.yaml").write_text("forcing: forcing.nc\nsubbasins: subbasins.csv\n")
    command = ["run", "network.yaml", "-o", "out.nc", "--variables", "discharge"]
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "pulse_bmi", *command], cwd=folder, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        raise SystemExit(f"The {shape} of {count} subbasins failed.")
    (folder / "out.nc").unlink()
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    print("| Subbasins | Network | Seconds | ns per zone-day | Peak memory, MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_forcing(folder / "forcing.nc", ["s0"])
        measure(folder, 1, "tree")  # compiles the kernels if they are not cached
        for count, shapes in ((1000, ["tree"]), (3000, ["tree"]), (10_000, SHAPES)):
            write_forcing(folder / "forcing.nc", [f"s{index}" for index in range(count)])
            for shape in shapes:
                seconds, megabytes = measure(folder, count, shape)
                rate = seconds / (2 * count * DAYS) * 1e9
                print(f"| {count:,} | {shape} | {seconds:.1f} | {rate:.0f} | {megabytes:.0f} |")


if __name__ == "__main__":
    main()
