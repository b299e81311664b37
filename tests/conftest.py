import os
import runpy
import sys
from pathlib import Path

import pytest
from helpers import ONE, ROOT, TWO, external
from hypothesis import HealthCheck, settings

from pulse_bmi import Ensemble, Model
from pulse_bmi.models import folders

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("PULSE_BMI_EXAMPLES", "60")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Use the cores. In pyproject.toml this would reach bmi-tester too, and break it."""
    options = config.option
    if options.numprocesses is None and not (options.usepdb or hasattr(config, "workerinput")):
        options.numprocesses, options.maxprocesses, options.dist = "auto", 4, "loadfile"


@pytest.fixture(scope="session", autouse=True)
def _compile_a_share_of_the_kernels(request):
    """Before the whole suite. Otherwise each worker would compile nearly all of them."""
    if (worker := getattr(request.config, "workerinput", None)) and len(
        request.session.items
    ) > 500:
        models = [{"structure": name} for name in folders()]
        models.insert(1, {"chemistry": {}})  # the slowest, and so not with the default
        if worker["workerid"] == "gw0":
            Model(external([ONE[0] | {"forest": 0.5}]))
        for model in models[int(worker["workerid"][2:]) :: worker["workercount"]]:
            for subbasins in (TWO, ONE):
                Model(external(subbasins, **model))
            Ensemble(external(**model), members=1)


@pytest.fixture(scope="session")
def data():
    """The folder of real catchments, which may not be redistributed with the project."""
    folder = Path(os.environ.get("PULSE_BMI_DATA", ROOT.parent / "shared" / "data")).absolute()
    if not folder.is_dir():
        report = pytest.fail if os.environ.get("CI") else pytest.skip
        report("needs the real catchment data: set PULSE_BMI_DATA to its folder")
    return folder


@pytest.fixture(autouse=True)
def _work_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def script(capsys, monkeypatch):
    """Runs a script of examples/ and returns what it printed."""

    def output(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return output
