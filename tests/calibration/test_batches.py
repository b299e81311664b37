"""Batches on the cores of one machine."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from helpers import ONE, assert_mentions, refusal, weather, write, write_csv
from interrupts import files_in

from pulse_bmi import batch
from pulse_bmi.calibration import batches
from pulse_bmi.calibration.workers import in_processes
from pulse_bmi.config.schema import CONTINUE

# A module that the workers can import.
TASKS = """
import logging, os, time
from pathlib import Path
from pulse_bmi.output.atomic import replacing

def wait_for(pattern, count):
    for _ in range(6000):
        if len(list(Path().glob(pattern))) >= count:
            return
        time.sleep(0.01)
    raise TimeoutError

def meet(parent, then):
    Path(f"{os.getpid()}.here").touch()
    wait_for("*.here", 3)
    if os.getpid() == parent:
        wait_for(".*.part", 2 * (then == "hang"))
    elif then == "hang":
        with replacing(Path("out.nc")):
            time.sleep(60)
    elif Path(f"{os.getpid()}.here") == max(set(Path().glob("*.here")) - {Path(f"{parent}.here")}):
        os._exit(9)
    print("noise", flush=True)
    logging.getLogger("pulse_bmi").warning(f"note of {os.getpid()}")
    return os.getpid()
"""


@pytest.fixture
def meet(tmp_path, monkeypatch):
    """A task that ends only when three processes have each begun one."""
    (tmp_path / "batch_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    return __import__("batch_tasks").meet


@pytest.mark.slow
def test_tasks_run_at_once_and_a_lost_process_costs_only_its_own(meet, caplog):
    found = dict(in_processes(dict.fromkeys("abc", partial(meet, os.getpid(), "die")), 3, str))
    (lost,) = (name for name, result in found.items() if isinstance(result, str))
    assert found.pop(lost).startswith(f"{lost}: its process ended abruptly")
    assert len(set(found.values())) == 2
    assert sorted(caplog.messages) == sorted(f"note of {pid}" for pid in found.values())


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without letting it tidy up")
@pytest.mark.slow
def test_an_early_end_leaves_no_process_and_no_half_written_file(meet):
    outcomes = in_processes(dict.fromkeys("abc", partial(meet, os.getpid(), "hang")), 3, str)
    next(outcomes)
    outcomes.close()
    assert not [*Path().glob(".*.part"), *Path().glob("*.nc")]
    for pid in {int(path.stem) for path in Path().glob("*.here")} - {os.getpid()}:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_without_workers_this_process_does_it_all(monkeypatch):
    monkeypatch.setattr("sys.executable", "absent")
    assert dict(in_processes({"a": partial(abs, -1), "b": partial(abs, -2)}, 2, str)) == {
        "a": 1,
        "b": 2,
    }


@pytest.mark.parametrize(("read", "processes"), [("a_2000-01-11.nc", 1), ("other.nc", 2)])
def test_set_ups_that_hand_on_a_state_keep_their_order(monkeypatch, read, processes):
    asked = []

    def watched(tasks, count, failure):
        asked.append(count)
        return in_processes(tasks, 1, failure)

    monkeypatch.setattr(batches, "cores", lambda: 8)
    monkeypatch.setattr(batches, "in_processes", watched)
    config = {"forcing": write_csv(weather(20)), "subbasins": ONE}
    first = config | {"end": "2000-01-10", "save_state": "a_{time}.nc"}
    table = batch([first, config | {"initial_state": {CONTINUE: read}}], "out")
    assert asked == [processes]
    assert table.status.tolist() == ["ok", "ok" if processes == 1 else "failed"]


@pytest.mark.skipif(os.name != "posix", reason="needs a process group")
@pytest.mark.parametrize("then", ["start", "hang"])
@pytest.mark.slow
def test_ctrl_c_silently_ends_the_workers_of_a_script_without_a_main_guard(meet, then):
    script = f"""
import os, time
from functools import partial
from pathlib import Path
from batch_tasks import meet
from pulse_bmi.calibration.workers import in_processes
print("once")
task = partial(meet, os.getpid(), "hang") if {then == "hang"} else partial(time.sleep, 0.3)
try:
    for _ in in_processes(dict.fromkeys("abc", task), 3, str):
        Path("ready").touch()
        time.sleep(60)
except KeyboardInterrupt:
    print("stopped")
"""
    with subprocess.Popen(
        [sys.executable, write("script.py", script)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not Path("ready").exists():
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        printed, errors = process.communicate(timeout=20)
    assert printed.replace("noise\n", "") == "once\nstopped\n"
    assert errors.replace(f"note of {process.pid}\n", "") == ""
    assert not list(Path().glob(".*.part"))


def pair(first, second):
    config = {"forcing": write_csv(weather(20)), "subbasins": ONE}
    return [config | {"name": "upper"} | first, config | {"name": "lower"} | second]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"save_state": "s.nc"}, {"save_state": "s.nc"}),
        ({"save_state": "s.nc"}, {"save_state": "elsewhere/../s.nc"}),
        ({"save_state": "s_{time}.nc"}, {"save_state": "s_{time}.nc"}),
        ({"save_state": "s_{time}.nc"}, {"save_state": "s_2000-01-21.nc"}),
        ({"save_state": "s_2000-01-21.nc"}, {"save_state": "s_{time}.nc"}),
        ({"initial_state": "s.nc"}, {"save_state": "s.nc"}),
        ({"initial_state": "s_2000-01-21.nc"}, {"save_state": "s_{time}.nc"}),
        ({"initial_state": "s_2000-01-05.nc", "save_state": "s_{time}.nc"},) * 2,
    ],
)
def test_no_set_up_saves_over_the_state_of_another(first, second):
    assert_mentions(refusal(batch, pair(first, second), "out"), "upper", "lower", ".nc")
    assert list(files_in()) == ["forcing.csv"]


def test_no_dated_state_is_saved_over_the_forcing_of_another():
    other = {"forcing": write_csv(weather(20), "2000-01-21.csv")}
    message = refusal(batch, pair({"save_state": "{time}.csv"}, other), "out")
    assert_mentions(message, "2000-01-21.csv", "input")


@pytest.mark.parametrize(
    ("name", "second", "saved"),
    [
        ("s.nc", {"initial_state": "s.nc"}, ["s.nc"]),
        ("{time}.nc", {"initial_state": "2000-01-11.nc"}, ["2000-01-11.nc", "2000-01-21.nc"]),
        ("{time}.nc", {"start": "2000-01-11"}, ["2000-01-11.nc", "2000-01-21.nc"]),
    ],
)
def test_set_ups_that_follow_each_other_may_share_a_name(name, second, saved, monkeypatch):
    monkeypatch.setattr(batches, "cores", lambda: 1)
    setups = pair({"end": "2000-01-10", "save_state": name}, second | {"save_state": name})
    assert batch(setups, "out").status.tolist() == ["ok", "ok"]
    assert sorted(path.name for path in Path().glob("*.nc")) == saved


def test_the_summary_of_an_interrupted_batch_tells_what_is_left_to_do(monkeypatch):
    def stop(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(batches, "cores", lambda: 1)
    with pytest.raises(KeyboardInterrupt):
        batch(pair({}, {}), "out", progress=stop)
    assert pd.read_csv("out/batch.csv").status.tolist() == ["ok", "stopped"]
    assert sorted(files_in("out")) == ["out/batch.csv", "out/upper/results.nc"]
