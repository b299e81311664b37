"""Wherever Ctrl-C falls, a run goes on to the bits of an unbroken one, and no file is spoilt.

The default tests try a sample of the lines that a job passes, and the slow ones try all.
"""

import os
import shutil
import signal
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import (
    TWO,
    assert_mentions,
    driven,
    everything,
    external,
    refusal,
    started,
    value,
    weather,
    write_netcdf,
    write_yaml,
)
from interrupts import files_in, interrupt, points_of

from pulse_bmi import Ensemble, Model, netcdf
from pulse_bmi.forcing import provider
from pulse_bmi.runtime import bundling
from pulse_bmi.runtime import run as running

DAY, DAYS = 86400.0, 6
SUBBASINS = [TWO[0] | {"lake": 0.1, "lag": 1.5}, TWO[1]]
CHANGES = [
    {"date": "2000-01-03", "maxbas": 2.5, "lz": 30},
    {"date": "2000-01-02", "until": "2000-01-04", "subbasin": "b", "qlat": 0.5},
]

# A file that an interrupt catches as it is opened is closed by the collector, with a warning.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(params=[11, pytest.param(1, marks=pytest.mark.slow)], ids=["some", "all"])
def points(request):
    return lambda job, within="": points_of(job, within)[:: request.param]


def from_files(days=DAYS, **settings):
    units = {"pr": "mm d-1", "tas": "degC", "pet": "mm d-1"}
    path = write_netcdf({name: (x, units[name]) for name, x in weather(days).items()})
    return {"forcing": path, "subbasins": SUBBASINS, "changes": CHANGES, "warmup": 0} | settings


@pytest.mark.parametrize("is_external", [False, True], ids=["files", "external"])
def test_a_coupler_goes_on_from_any_point(points, is_external, monkeypatch):
    monkeypatch.setattr(provider, "_BLOCK_VALUES", 24)  # so that the forcing is read anew
    config = external(SUBBASINS, end="2000-01-06", changes=CHANGES) if is_external else from_files()
    bmi = started(config)
    for name in ("pr", "tas", "pet"):
        bmi.set_value(name, np.full(2, 3.0))
    first = bmi.snapshot()

    def edit():
        bmi.set_value("k3", np.array([30.0, 40.0]))
        bmi.set_value_at_indices("qlat", np.array([1]), np.array([2.0]))
        bmi.get_value_ptr("fc")[:] = 100

    def until(day):
        return lambda: bmi.update_until(day * DAY)  # which takes no step if it is there already

    calls = [until(1), until(2), edit, until(4), until(5), until(6)]
    left, flows = [], {}

    def job():
        while left:
            left[0]()
            del left[0]

    def begin():
        bmi.restore(first)
        bmi._run.editor.watched.clear()
        left[:] = calls

    for day in range(DAYS + 1):
        until(day)()
        flows[day] = value(bmi, "discharge"), value(bmi, "prec")
        if day == 2:
            edit()
    expected = everything(bmi)

    begin()
    for point in points(job):
        begin()
        interrupt(job, point)
        found = value(bmi, "discharge"), value(bmi, "prec")
        np.testing.assert_array_equal(found, flows[bmi.get_current_time() / DAY], str(point))
        job()
        assert everything(bmi) == expected, point


@pytest.mark.slow
def test_a_couplers_restart_files_hold_the_state_of_their_time():
    config = from_files(4, save_state={"path": "out/state_{time}.nc", "every": "2d"})
    unbroken = started(config)
    totals = [unbroken._run.views["sum_prec"].copy()]
    for _ in range(4):
        unbroken.update()
        totals.append(unbroken._run.views["sum_prec"].copy())

    def begin():
        shutil.rmtree("out")
        bmi = started(config)
        return bmi, lambda: (bmi.update_until(3 * DAY), bmi.finalize())

    for point in points_of(begin()[1], "bmi.py runtime/run.py runtime/saving.py output/atomic.py"):
        bmi, job = begin()
        interrupt(job, point)
        if bmi._running:
            job()
        assert sorted(path.name for path in Path("out").glob("[!.]*")) == [
            "state_2000-01-03.nc",
            "state_2000-01-04.nc",
        ], point
        for day in (2, 3):
            with xr.open_dataset(f"out/state_2000-01-0{day + 1}.nc") as saved:
                np.testing.assert_array_equal(saved.sum_prec, totals[day], str(point))


def test_a_run_in_memory_can_be_repeated(points):
    model = Model(from_files())
    model.step()
    first = model.snapshot()
    expected = model.run()
    model.restore(first)
    for point in points(model.run):
        model.restore(first)
        assert interrupt(model.run, point) or not point[0].endswith("run.py")
        if not model.finished:
            xr.testing.assert_identical(model.run(), expected)
        assert model.balance()["precipitation"] == expected.attrs["balance_precipitation"], point
        assert model.finished


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_run_publishes_its_results_and_its_restart_file_together(points, error):
    earlier = Model(from_files())
    earlier.run_to_file("out/results.csv", "2000-01-01")
    earlier.save_state("out/state.nc")
    saving = {"path": "out/state.nc", "every": "3d"}
    model = Model(from_files(initial_state="out/state.nc", save_state=saving))
    first, old = model.snapshot(), files_in("out")

    def begin():
        model.restore(first)
        for path, data in old.items():
            Path(path).write_bytes(data)

    def job():
        model.run_to_file("out/results.csv")

    within = "model.py runtime/run.py runtime/recording.py output/atomic.py output/writers.py"
    tried, outcomes = points(job, within), set()
    new = files_in("out")
    for point in tried:
        begin()
        interrupt(job, point, error)
        if error is OSError and point[0].endswith("atomic.py"):  # it may fall on their removal
            for hidden in Path("out").glob(".*.old"):
                hidden.unlink()
        found = files_in("out")
        assert found in (old, new), point
        assert found == new or model.time.day == 2, point
        outcomes.add(found == new)
    assert False in outcomes


@pytest.mark.parametrize("threads", [1, 2])
def test_the_tiles_of_an_ensemble_stay_together(points, threads, monkeypatch):
    monkeypatch.setattr(running, "_SERIAL_WORK", 0)
    noise = {"pr": np.random.default_rng(1).uniform(0.5, 1.5, (130, DAYS))}
    values = {"fc": np.linspace(60, 300, 130)}
    members = Ensemble(from_files(), values, perturbations=noise, threads=threads)
    first, flows = members._run.snapshot(), [members["discharge"]]
    for _ in range(DAYS):
        members.step()
        flows.append(members["discharge"])

    def job():
        members.step(max(0, 3 - members._run.index))
        members.run()

    members._run.restore(first)
    for point in points(job):
        members._run.restore(first)
        interrupt(job, point)
        taken = members.time.day - 1
        np.testing.assert_array_equal(members["discharge"], flows[taken], str(point))
        assert taken <= 3 or members.finished, point  # `run` has gone back
        if not members.finished:
            job()
        np.testing.assert_array_equal(members["discharge"], flows[-1], str(point))


@pytest.mark.slow
def test_a_network_in_bundles_goes_on_from_any_point(monkeypatch):
    monkeypatch.setattr(bundling, "_LEAST_WORK", 0)
    chain = [{"id": n, "area": 5, "downstream": n - 1 if n else None} for n in range(70)]
    bmi = started(write_yaml(from_files(30, subbasins=chain, changes=[])))
    bmi._run.threads = 1
    first = bmi.snapshot()

    def job():
        bmi.update_until(30 * DAY)

    tried = points_of(job, "runtime/run.py runtime/bundles.py runtime/bundling.py")
    assert any(file.endswith("bundling.py") for file, _, _ in tried)
    expected = everything(bmi)
    for point in tried:
        bmi.restore(first)
        interrupt(job, point)
        job()
        assert everything(bmi) == expected, point


def test_no_interrupt_keeps_other_threads_from_starting_a_run():
    start, started_there = partial(Model, from_files()), []
    start()
    for point in points_of(start, "runtime/compiler netcdf.py", visits=1):
        interrupt(start, point)
    other = threading.Thread(target=lambda: started_there.append(start()), daemon=True)
    other.start()
    other.join(60)
    assert started_there


def test_a_file_whose_reading_was_cut_off_does_not_block_the_next():
    config = from_files()
    cut_off = netcdf.exclusive()
    cut_off.__enter__()  # as a notebook keeps it, with the traceback
    assert Model(config).subbasins == ("a", "b")


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_a_real_signal_in_a_kernel():
    slow_lake = [TWO[1] | {"lake": 0.1, "parameters": {"wsteg": 30_000}}]
    bmi = started(from_files(400, subbasins=slow_lake, changes=[]))
    bmi.update()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            bmi.update_until(bmi.get_end_time())
            timer.join()
    finally:
        signal.signal(signal.SIGINT, handler)
    days = round(bmi.get_current_time() / DAY)
    assert bmi._run.views["sum_prec"] == pytest.approx(weather(400)["pr"][:days].sum())


def test_a_step_that_an_error_cuts_off_is_neither_continued_nor_saved():
    model = driven()
    before = model.snapshot()
    model._run.steps_taken[:] += 0.5  # as a kernel leaves it when it raises
    assert_mentions(refusal(model.step), "2000-01-01", "half done", "snapshot")
    assert_mentions(refusal(model.save_state, "state.nc"), "not written")
    model.restore(before)
    model.step()
    assert model.time.day == 2


def test_too_little_memory_comes_with_advice_and_loses_nothing():
    def fail(done, total):
        raise MemoryError

    model = driven()
    with pytest.raises(MemoryError, match="Use fewer members"):
        model.run(progress=fail)
    assert model.time.day == 1
