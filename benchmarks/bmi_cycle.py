"""update + get_value + set_value, beside eWaterCycle's HBV."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from HBV import HBV
from inputs import write_lumped
from timing import race

from pulse_bmi import PulseBmi

CYCLES = 3000


def cycles(kind: type, config: str, flow: str, soil: str):
    model = kind()
    model.initialize(config)
    discharge, moisture = np.empty(1), np.array([60.0])

    def work() -> None:
        for _ in range(CYCLES):
            model.update()
            model.get_value(flow, discharge)
            model.set_value(soil, moisture)

    return work


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = write_lumped(folder)
        files = ("precipitation_file", "potential_evaporation_file", "mean_temperature_file")
        settings = dict.fromkeys(files, str(folder / "lumped.nc"))
        settings |= {
            "parameters": "2,0.7,150,2.3,0.1,3,0.1,0.01,3",
            "initial_storage": "0,100,0,5,0",
        }
        (folder / "hbv.json").write_text(json.dumps(settings))
        own, other, ratio = race(
            partial(cycles, PulseBmi, config, "qcom", "sm"),
            partial(cycles, HBV, str(folder / "hbv.json"), "Q", "Su"),
            rounds=40,
        )
    print(
        f"One cycle: {own / CYCLES * 1e6:.1f} us; HBV {other / CYCLES * 1e6:.1f} us; "
        f"{ratio:.1f} times as fast"
    )


if __name__ == "__main__":
    main()
