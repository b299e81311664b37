"""Small set-ups and files for the tests."""

import os
import re
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from pulse_bmi import Model, PulseBmi, PulseError, run
from pulse_bmi.cli import main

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


def weather(days=400):
    random = np.random.default_rng(4)
    return {
        "pr": random.gamma(0.6, 6, days),
        "tas": 4 + 9 * np.sin(np.arange(days) / 58) + random.normal(0, 3, days),
        "pet": random.uniform(0, 3, days),
    }


def twin(truth, days=1100, noise=0.0, subbasins=ONE, **calibration):
    """A set-up with default parameters, whose observed discharge is that of `truth`."""
    series = weather(days)
    config = {"forcing": str(Path(write_csv(series)).absolute()), "subbasins": subbasins}
    flow = run(config | truth).qcom.values[:, -1]
    errors = np.random.default_rng(6).normal(0, noise, days)
    write_csv(series | {"qobs": np.maximum(0, flow + errors)})
    return config | {"warmup": 100, "calibration": calibration}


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


def started(config, kind=PulseBmi):
    bmi = kind()
    bmi.initialize(config if isinstance(config, str) else write_yaml(config))
    return bmi


def value(bmi, name):
    return bmi.get_value(name, np.empty(bmi.get_grid_size(bmi.get_var_grid(name))))


def ids_of(bmi):
    """The subbasins' ids by the plain BMI, as the manual tells."""
    codes = value(bmi, "basin_identifier__character_code").reshape(-1, bmi.get_grid_size(0))
    return ["".join(chr(int(code)) for code in column if code) for column in codes.T]


def valley(**settings):
    """The valley example as a mapping, for one year."""
    config = yaml.safe_load(Path(VALLEY).read_text())
    return (
        config
        | {"forcing": str(ROOT / "config" / config["forcing"]), "end": "2001-09-30"}
        | settings
    )


def everything(bmi):
    """The bits of every variable."""
    names = {*bmi.get_input_var_names(), *bmi.get_output_var_names()}
    return {name: value(bmi, name).tobytes() for name in sorted(names)}


def refusal(action, *arguments, **options):
    """The message of the PulseError that a call must raise."""
    with pytest.raises(PulseError) as caught:
        action(*arguments, **options)
    return str(caught.value)


def assert_mentions(message, *words):
    assert [word for word in words if word not in message] == [], message


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def disturbed_run(bmi, steps=120):
    """The bits of the discharge in a run whose state, parameter and forcing are set on the way."""
    flows = []
    for step in range(steps):
        if step == 40:
            bmi.set_value("sm", value(bmi, "sm") / 3)
            bmi.set_value("maxbas", value(bmi, "maxbas") + 1.7)
            bmi.set_value_at_indices("pr", np.array([0]), np.array([33.3]))
        bmi.update()
        flows.append(value(bmi, "discharge"))
    return np.array(flows).tobytes()


def invoke(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def assert_passes_bmi_tester(config, structure):
    path = Path(shutil.copytree(ROOT / "config", "flat"), config)
    path.write_text(f"structure: {structure}\n{path.read_text()}")
    command = [sys.executable, "-m", "bmi_tester", "pulse_bmi:PulseBmi"]
    process = subprocess.run(
        [*command, "--root-dir", ".", "--config-file", config],
        cwd="flat",
        env=os.environ | {"PYTEST_ADDOPTS": "--confcutdir=/ -rp -p no:cacheprovider"},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stdout[-3000:]
    passed = [line for line in process.stdout.splitlines() if line.startswith("PASSED")]
    for check in ("test_get_var_units[channel_exit", "test_time_units_is_valid", "test_grid"):
        assert any(check in line for line in passed), check
