"""Models from other packages: examples/gr4j, copies of a folder, and packages with a fault."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ONE,
    ROOT,
    assert_mentions,
    assert_passes_bmi_tester,
    blocks,
    driven,
    external,
    refusal,
    series,
    weather,
    write_csv,
)
from ways_of_running import Drawn, check_all_ways

from pulse_bmi import Assimilator, Model, calibrate, compare, models, report, run

EXAMPLE = ROOT / "examples" / "gr4j"
NETE = Path(models.__file__).with_name("nete")
X = {"x1": 260.0, "x2": -1.3, "x3": 70.0, "x4": 2.4}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a package known as pip would, also to the processes that a test starts."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)

    def forget():
        for cached in (models._entry_points, models.settings_elsewhere):
            cached.cache_clear()

    def install(package, **entry_points):
        info = site / f"{package}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        lines = [f"{name} = {target}" for name, target in entry_points.items()]
        (info / "entry_points.txt").write_text("\n".join(["[pulse_bmi.structures]", *lines]))
        forget()
        return site

    yield install
    forget()


@pytest.fixture
def gr4j(install):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    site = install("pulse_gr4j", **project["entry-points"]["pulse_bmi.structures"])
    shutil.copy(EXAMPLE / "pulse_gr4j.py", site)
    return {"structure": "gr4j", "forcing": write_csv(weather(700)), "subbasins": ONE}


@pytest.mark.parametrize(
    "x",
    [X, {"x1": 30.0, "x2": -9.0, "x3": 8.0, "x4": 0.5}, {"x1": 900, "x2": 3, "x3": 300, "x4": 20}],
)
@pytest.mark.slow
def test_gr4j_agrees_with_the_port_of_airgr(gr4j, x):
    grsuite = pytest.importorskip("grsuite")
    series, days = weather(700), np.arange("2000-01-01", "2001-12-01", dtype="M8[D]")
    inputs = grsuite.InputsModel(days, series["pr"], series["pet"])
    options = grsuite.RunOptions(inputs, "GR4J", np.arange(700), ind_period_warmup=np.arange(0))
    expected = grsuite.run_model_gr4j(inputs, options, np.array(list(x.values()), dtype=float))
    found = run(gr4j | {"parameters": x}).isel(subbasin=0)
    for ours, theirs in {
        "qcom": "Qsim",
        "evp": "AE",
        "production": "Prod",
        "routing": "Rout",
    }.items():
        np.testing.assert_allclose(
            found[ours], expected[theirs], rtol=1e-6, atol=1e-6, err_msg=ours
        )
    np.testing.assert_allclose(found.exchange, expected["AExch"], atol=1e-6)
    assert abs(found.attrs["balance_error"]) < 1e-9


@pytest.mark.slow
def test_gr4j_is_calibrated_updated_and_drawn(gr4j):
    flows = run(gr4j | {"parameters": X}).qcom.values[:, 0]
    write_csv(weather(700) | {"qobs": flows})
    found = calibrate(gr4j, "fit")
    assert found.parameters.value.to_dict() == pytest.approx(X, rel=0.01)
    assert len(report.draw(run("fit/calibrated.yaml")).axes) >= 5

    rmse = Assimilator(gr4j, members=40, lead=1).run().rmse
    assert rmse.sel(source="filter").item() < 0.7 * rmse.sel(source="open_loop").item()


@pytest.mark.filterwarnings("ignore::pulse_bmi.PulseWarning")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_all_ways_of_running_gr4j_agree(gr4j, seed):
    check_all_ways(Drawn(seed, "gr4j"))


@pytest.mark.slow
def test_gr4j_passes_bmi_tester_and_joins_a_comparison(gr4j):
    assert_passes_bmi_tester("valley.yaml", "gr4j")
    write_csv(weather(700) | {"qobs": run(gr4j).qcom.values[:, 0]})
    table = compare(gr4j | {"parameters": {"x1": 300}}, structures=["nete", "gr4j"], runs=600)
    fit = table.xs("calibration", level=1).droplevel(1).nse
    assert fit["nete"] < 0.99 < fit["gr4j"]


def test_its_parameters_are_known_elsewhere(gr4j, caplog):
    Model(external(parameters={"x1": 200}))
    assert "Not used by pulse: x1" in caplog.text
    assert "Did you mean 'gr4j'?" in refusal(Model, external(structure="gr4"))


@pytest.mark.slow
def test_a_copy_with_other_physics_never_gets_a_cached_kernel_of_the_original(install):
    folder = shutil.copytree(NETE, install("my_models", mine="mine") / "mine")
    (folder / "gain.py").write_text("GAIN = 1.0\ndef gained(x):\n    return x * GAIN\n")
    land = (folder / "land.py").read_text()
    land = land.replace(
        "curve_number_runoff(rain, basin[B.cn, b])", "curve_number_runoff(rain, gain.gained(100.0))"
    )
    (folder / "land.py").write_text(
        land.replace("from .variables", "from . import gain\nfrom .variables")
    )
    code = f"""
from pulse_bmi import Model
for name in ("nete", "mine"):
    model = Model({external(parameters={"furban": 1, "cn": 1})} | {{"structure": name}})
    model["pr"], model["tas"], model["pet"] = 8, 5, 0
    model.step()
    print(round(model["qgen"][0], 6), len(model._run._kernel.stats.cache_hits))
"""

    def runoff_and_hits():
        command = [sys.executable, "-B", "-c", code]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    # All rain runs off at a curve number of 100, and none of so little at 1 or 50.
    assert runoff_and_hits()[::2] == ["0.0", "8.0"]
    assert runoff_and_hits() == ["0.0", "1", "8.0", "1"]
    (folder / "gain.py").write_text("GAIN = 0.5\ndef gained(x):\n    return x * GAIN\n")
    assert runoff_and_hits()[::2] == ["0.0", "0.0"]


@pytest.mark.slow
def test_the_first_model_of_the_guide(install):
    (code,) = blocks(ROOT / "docs" / "guide" / "own-model.md", "python")
    (install("bucket", bucket="bucket:BUCKET") / "bucket.py").write_text(code)
    flows = series(driven(pr=3, pet=1, structure="bucket", parameters={"k": 5}), "qcom", 30)
    assert flows[:, 0] == pytest.approx(2 * (1 - np.exp(-np.arange(1, 31) / 5)))


FAULTS = {
    "import": ("import math", "import no_such_library", "fails to load (ModuleNotFoundError"),
    "kind": ("GR4J = Structure(", "GR4J = 5\nOTHER = Structure(", "neither a Structure nor a list"),
    "twice": ('internal("q1"', 'internal("qgen"', "qgen is declared twice"),
    "short": ("delay_days=2 * LONGEST_X4", "delay_days=39", "too short for the queue uh2"),
    "queue": ('enters="to_uh1"', 'enters="into"', "needs the variable into"),
    "ceiling": ('ceiling="x1"', 'ceiling="x9"', "production refers to x9"),
    "no_land": ("Land(only_rain),", "", "Begin with Land(only_rain)"),
    "switch": ('enters="to_uh1"', 'enters="to_uh1", when=B.x2', "x2 switches a stage"),
    "shortcut": ("Land(only_rain)", "Land(only_rain, (1, only_rain))", "zone_area switches"),
    "early": ("    land=[", "    prepare=[Subbasins(print, when=B.q1)], land=[", "only in land"),
    "unknown": ('"lag", "klake"', '"x5"', "x5 is to be calibrated"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_package_is_named_and_harms_no_other_model(install, fault):
    old, new, cause = FAULTS[fault]
    site = install(fault, **{fault: f"faulty_{fault}:GR4J"})
    (site / f"faulty_{fault}.py").write_text(
        (EXAMPLE / "pulse_gr4j.py").read_text().replace(old, new)
    )
    assert_mentions(refusal(Model, external(structure=fault)), f"faulty_{fault}:GR4J", cause)
    assert Model(external(parameters={"furban": 0.1})).subbasins == ("a",)


def test_two_packages_cannot_offer_one_name(install):
    install("one", same="one:MODEL")
    install("other", same="other:MODEL")
    assert_mentions(refusal(Model, external(structure="same")), "one:MODEL", "other:MODEL")
