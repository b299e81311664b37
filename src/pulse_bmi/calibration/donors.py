"""Parameter sets from gauged catchments, for those without a gauge."""

from pathlib import Path

import pandas as pd

from pulse_bmi.errors import PulseError, suggestion

FILE = Path(__file__).with_name("donors.csv")  # written by benchmarks/ungauged.py


def parameter_sets(region: str | None = None) -> pd.DataFrame:
    """Return PULSE's parameters as fitted to many catchments, for a river without a gauge.

    They were fitted at daily steps to CAMELS-GB (Coxon et al. 2020, Open Government Licence) and
    CAMELS-CH (Höge et al. 2023, CC BY 4.0).

    Parameters
    ----------
    region : {"britain", "switzerland"}, optional
        Humid land with little snow, or mountains with elevation bands. By default both.

    Returns
    -------
    pandas.DataFrame
        A row for each catchment. It can be given to an `Ensemble` as its ``values``.
    """
    table = pd.read_csv(FILE, comment="#", index_col="region", encoding="utf-8")
    if region is not None:
        if (name := str(region).lower()) not in table.index:
            hint = suggestion(name, table.index.unique())
            raise PulseError(f"There are no parameter sets from {region!r}. {hint}")
        table = table.loc[name]
    return table.reset_index(drop=True)
