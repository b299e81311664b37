"""Small set-ups and files for the tests."""

from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import yaml

from pulse_bmi import Model, PulseBmi, PulseError

ROOT = Path(__file__).parents[1]
VALLEY = str(ROOT / "config" / "valley.yaml")
HUPSEL = str(ROOT / "config" / "hupsel.yaml")
ONE = [{"id": "a", "area": 86.4}]  # 1 mm/d is 1 m3/s
TWO = [{"id": "a", "area": 86.4, "downstream": "b"}, {"id": "b", "area": 86.4}]
# Whatever falls reaches the transformation in the same step.
NO_STORAGE = {"k3": 1000, "cflcap": 0}


def external(subbasins=ONE, **settings):
    period = {"start": "2000-01-01", "end": "2000-12-31"}
    return {**period, "forcing": "external", "subbasins": subbasins, **settings}


def driven(subbasins=ONE, pr=0, tas=10, pet=0, **settings):
    """A model under constant weather."""
    model = Model(external(subbasins, **settings))
    model["pr"], model["tas"], model["pet"] = pr, tas, pet
    return model


def series(model, name, steps):
    """(step, node) of a variable over some steps."""
    values = []
    for _ in range(steps):
        model.step()
        values.append(model[name])
    return np.array(values)


def write(path, text):
    Path(path).write_text(text, encoding="utf-8")
    return str(path)


def write_yaml(config, path="setup.yaml"):
    return write(path, yaml.safe_dump(config, sort_keys=False))


def write_csv(columns, path="forcing.csv", start=datetime(2000, 1, 1), step=timedelta(days=1)):
    rows = [
        ",".join([str(start + index * step), *("" if np.isnan(x) else repr(float(x)) for x in row)])
        for index, row in enumerate(zip(*columns.values(), strict=True))
    ]
    return write(path, "\n".join([",".join(["date", *columns]), *rows]) + "\n")


def write_netcdf(
    variables,
    path="forcing.nc",
    ids=None,
    times=None,
    units="days since 2000-01-01",
    calendar="standard",
    format="NETCDF4",
):
    """`variables` maps a name to (values, units) or (values, attributes)."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        steps = len(next(iter(variables.values()))[0])
        file.createDimension("time", steps)
        time = file.createVariable("time", "f8", ("time",))
        time.setncatts({"units": units, "calendar": calendar})
        time[:] = np.arange(steps) if times is None else times
        if ids is not None:
            file.createDimension("subbasin", len(ids))
            is_text = isinstance(ids[0], str)
            variable = file.createVariable("subbasin", str if is_text else "i4", ("subbasin",))
            variable[:] = np.array(ids, dtype=object if is_text else int)
        for name, (values, attributes) in variables.items():
            dimensions = ("time", "subbasin")[: np.ndim(values)]
            variable = file.createVariable(name, "f8", dimensions, fill_value=1e20)
            variable.setncatts({"units": attributes} if isinstance(attributes, str) else attributes)
            variable[:] = np.ma.masked_invalid(values)
    return str(path)


def started(config):
    bmi = PulseBmi()
    bmi.initialize(config if isinstance(config, str) else write_yaml(config))
    return bmi


def value(bmi, name):
    return bmi.get_value(name, np.empty(bmi.get_grid_size(bmi.get_var_grid(name))))


def refusal(action, *arguments, **options):
    """The message of the PulseError that a call must raise."""
    with pytest.raises(PulseError) as caught:
        action(*arguments, **options)
    return str(caught.value)


def assert_mentions(message, *words):
    assert [word for word in words if word not in message] == [], message
