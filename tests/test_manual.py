"""The manual's code works, the docstrings are whole, and what is generated is up to date."""

import inspect
import re
import runpy
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT, blocks

import pulse_bmi
from pulse_bmi import report
from pulse_bmi.cli import main
from pulse_bmi.config import load_setup
from pulse_bmi.output.examples import copy_maps

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = runpy.run_path(str(ROOT / "tools" / "run_tutorial.py"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_the_code_and_links_of_a_page_work(page):
    shutil.copytree(ROOT / "config", "pulse-example")
    copy_maps(Path("pulse-example"))
    names = {}
    for code in blocks(page, "python"):
        if page.stem not in ("pymt", "ewatercycle") and page.parent.name != "tutorial":
            exec(code, names)  # the others have tests of their own
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        if line.startswith("pulse-bmi "):
            name, *arguments = shlex.split(line, comments=True)[1:]
            # This refuses an unknown flag.
            main.commands[name].make_context(name, arguments, **main.context_settings)
    for text in blocks(page, "yaml"):
        load_setup({"forcing": "x", "subbasins": [{"id": "x", "area": 1}]} | yaml.safe_load(text))
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
    for module, name in re.findall(r"\[`(\w+)\.(\w+)`\]\(\S+/processes/", page.read_text()):
        assert hasattr(import_module(f"pulse_bmi.processes.{module}"), name)


def test_pymts_metadata_is_current():
    tool = runpy.run_path(str(ROOT / "tools" / "make_pymt_metadata.py"))
    assert {path.name: path.read_text() for path in tool["FOLDER"].iterdir()} == tool["files"]()


def test_the_tables_of_the_manual_are_current():
    for name, text in runpy.run_path(str(ROOT / "tools" / "make_tables.py"))["pages"]().items():
        assert (ROOT / "docs" / "reference" / name).read_text() == text, "run tools/make_tables.py"


def test_the_synthetic_weather_comes_from_its_generator():
    tool = runpy.run_path(str(ROOT / "tools" / "make_valley_weather.py"))
    assert tool["TARGET"].read_text() == tool["weather_table"]()


@pytest.mark.slow
def test_the_tutorial_does_what_it_says():
    found = {lesson: TUTORIAL["follow"](lesson) for lesson in TUTORIAL["LESSONS"]}
    assert pulse_bmi.run("river.yaml").r2 < 0.6
    assert pd.read_csv("fitted/criteria.csv").nse.min() > 0.9
    assert found["stepping"]["surveyed"].balance()["updates"] > 10
    chances = found["forecast"]["ahead"].warning_by_scenario.max("time").values.ravel()
    assert chances[0] < 0.1 < 0.5 < chances[1]
    assert {0, 0.3} <= {pumping for _, pumping in found["coupling"]["days"]}
    assert len(pd.read_csv("mapped/subbasins.csv")) > len(pd.read_csv("mapped/snapped.csv"))


@pytest.mark.slow
def test_the_lesson_on_real_data(data):
    shutil.copy(data / "thur" / "CAMELS_CH_obs_based_2112.csv", ".")
    TUTORIAL["follow"]("real-data")
    assert pd.read_csv("sitter/criteria.csv").nse.min() > 0.7


def test_every_public_argument_is_explained():
    public = [getattr(pulse_bmi, name) for name in pulse_bmi.__all__ if name != "PulseBmi"]
    public += [report.draw, report.exceedance, report.save]
    for thing in [x for x in public if inspect.isclass(x) and not issubclass(x, Exception)]:
        public += [f for name, f in inspect.getmembers(thing, inspect.isfunction) if name[0] != "_"]
    for thing in (x for x in public if callable(x) and "errors" not in x.__module__):
        entries = re.findall(r"^([\w*, ]+)(?: : .*)?\n    \S", inspect.getdoc(thing), re.MULTILINE)
        explained = {"self", *re.findall(r"\w+", " ".join(entries))}
        assert set(inspect.signature(thing).parameters) <= explained, thing
    assert "validation\n    First and last day" in pulse_bmi.calibrate.__doc__


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("src/*/processes/[a-z]*.py")), ids=lambda p: p.stem
)
def test_every_process_has_a_worked_example(path):
    module = import_module(f"pulse_bmi.processes.{path.stem}")
    for name, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__ and name[0] != "_" and path.stem != "lanewise":
            assert ">>>" in (function.__doc__ or ""), name
