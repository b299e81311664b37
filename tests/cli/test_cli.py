import os
import subprocess
import sys

import pytest
import xarray as xr
from helpers import (
    HUPSEL,
    ONE,
    assert_mentions,
    external,
    invoke,
    valley,
    write,
    write_csv,
    write_yaml,
)

from pulse_bmi import run
from pulse_bmi.forcing import provider


def test_the_default_example_is_labelled_synthetic_and_can_be_run_twice():
    invoke("example")
    assert_mentions(invoke("example"), "synthetic", "4 subbasins", "Water balance", "valley.nc")
    with xr.open_dataset("pulse-example/valley.nc") as results:
        assert results.sizes["time"] == 2191
        assert results.sp.max() > 100
        assert results.wlake.max() > 3000


def test_an_edited_example_is_not_overwritten(tmp_path):
    invoke("example", "hupsel", "-o", "mine")
    write("mine/hupsel.yaml", "edited")
    assert "differs" in invoke("example", "hupsel", "-o", "mine", status=1)
    assert (tmp_path / "mine" / "hupsel.yaml").read_text() == "edited"


def test_run_reports_balance_fit_and_output():
    output = invoke("run", HUPSEL, "-o", "out.nc", "--variables", "discharge, sm")
    assert_mentions(
        output, "precipitation", "131.2", f"{run(HUPSEL).r2.item():.3f}", "Results: out.nc"
    )
    with xr.open_dataset("out.nc") as results:
        assert {"discharge", "sm", "r2"} <= set(results)
        assert "sp" not in results


def test_a_restarted_run_reports_the_balance_of_the_whole():
    def balance(output):
        return output[output.index("total") : output.index("error")]

    invoke("run", write_yaml(valley(end="2000-12-31")), "--save-state", "state.nc")
    resumed = invoke("run", write_yaml(valley(initial_state="state.nc")))
    assert balance(resumed) == balance(invoke("run", write_yaml(valley())))
    assert "before the restart" in resumed


def test_warnings_are_in_the_summary():
    write_csv({"pr": [1] * 365, "pet": [1] * 365, "qobs": [3] * 365})
    config = write_yaml({"forcing": "forcing.csv", "subbasins": ONE})
    for command in ("run", "check"):
        assert_mentions(invoke(command, config), "Warnings", "more runoff than rain")


def test_run_without_a_file_writes_nothing(tmp_path):
    assert "not written" in invoke("run", HUPSEL)
    assert list(tmp_path.iterdir()) == []


def test_the_summary_shows_notes_and_takes_no_name_for_markup():
    write_csv({"pr": [1, 2], "pet": [0, 0], "Q": [1, 3]})
    subbasins = [{"id": "[/b]", "area": 1}]
    config = write_yaml({"name": "[red]x", "forcing": "forcing.csv", "subbasins": subbasins})
    assert_mentions(invoke("run", config), "[red]x", "[/b]", "Q in forcing.csv has no unit")


def test_check_reads_all_of_the_forcing(monkeypatch):
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 60)
    config = write_yaml({"forcing": "forcing.csv", "subbasins": ONE})
    write_csv({"P_mm": [1] * 50, "pet": [0] * 50})
    assert_mentions(invoke("check", config), "pr: P_mm in forcing.csv", "No errors")
    write_csv({"P_mm": [1] * 49 + [float("nan")], "pet": [0] * 50})
    assert "2000-02-19" in invoke("check", config, status=1)


@pytest.mark.parametrize("command", ["run", "check"])
def test_bad_input_gives_one_line_and_no_traceback(command):
    config = write_yaml(external(parameters={"fc": -1}))
    process = subprocess.run(
        [sys.executable, "-m", "pulse_bmi", command, config], capture_output=True, text=True
    )
    assert process.returncode == 1
    (line,) = process.stderr.splitlines()
    assert_mentions(line, "setup.yaml", "parameters.fc")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_long_run_shows_a_bar_and_a_terminated_one_leaves_no_file(tmp_path):
    write_csv({"pr": [1] * 20_000, "pet": [0] * 20_000})
    config = write_yaml({"forcing": "forcing.csv", "subbasins": ONE, "time_step": "1min"})
    screen, terminal = os.openpty()
    command = [
        sys.executable,
        "-m",
        "pulse_bmi",
        "run",
        config,
        "-o",
        "out.csv",
        "--variables",
        "lz",
    ]
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        shown = b""
        while b"Simulating" not in shown:
            shown += os.read(screen, 4096)
        process.terminate()
    os.close(screen)
    assert process.returncode == 143
    assert sorted(path.name for path in tmp_path.iterdir()) == ["forcing.csv", "setup.yaml"]


def test_ctrl_c_while_the_commands_load_gives_no_traceback():
    write("rich.py", "raise KeyboardInterrupt")  # which is found before the library
    process = subprocess.run([sys.executable, "-m", "pulse_bmi"], capture_output=True, text=True)
    assert (process.returncode, process.stderr.strip()) == (1, "Aborted!")
