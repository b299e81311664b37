"""A lumped 30-year run beside lumod's HBV. Both start with their forcing in memory."""

import tempfile
from functools import partial
from pathlib import Path

import lumod
import pandas as pd
from inputs import DAYS, weather, write_lumped
from timing import race

from pulse_bmi import Model, PulseBmi

# What lumod returns, as far as PULSE has it: its three flow components are one here.
AS_LUMOD = ["discharge", "qgen", "sp", "insoil", "clz", "pet", "evp", "sm", "lz"]


def model_run(config: str, variables: list[str] | None):
    return partial(Model(config).run, variables=variables)


def update_until(config: str):
    model = PulseBmi()
    model.initialize(config)
    return partial(model.update_until, model.get_end_time())


def main() -> None:
    names = {"pr": "prec", "tas": "tmean", "evspsblpot": "pet"}
    forcing = pd.DataFrame(weather(), pd.date_range("1991", periods=DAYS)).rename(columns=names)
    peer = partial(lumod.models.HBV().run, forcing)

    print("| Zones | Call | ns per zone-day | lumod, ns per cell-day | Times as fast |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for zones, forest in ((2, 0.3), (1, 0.0)):
            config = write_lumped(Path(folder), forest)
            calls = {
                "`Model.run`, the series that lumod returns": partial(model_run, config, AS_LUMOD),
                "`Model.run`, all default series": partial(model_run, config, None),
                "`update_until`, no series kept": partial(update_until, config),
            }
            for label, ours in calls.items():
                own, other, ratio = race(ours, lambda: peer, rounds=200)
                print(
                    f"| {zones} | {label} | {own / DAYS / zones * 1e9:.0f} "
                    f"| {other / DAYS * 1e9:.0f} | {ratio * zones:.1f} |"
                )


if __name__ == "__main__":
    main()
