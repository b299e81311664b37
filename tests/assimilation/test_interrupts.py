"""Wherever a filter is interrupted, it goes on with the same bits as one that never was."""

import linecache
import tracemalloc
from copy import deepcopy
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner
from helpers import ONE, external, refusal, weather, write_csv, write_yaml
from interrupts import files_in, interrupt, points_of

from pulse_bmi import Assimilator, __version__, assimilate, update_inputs
from pulse_bmi.cli import main

FLOWS = [1.0, 1.2, 1.1, 1.6, 2.0, 1.7, 1.5, 1.4]
AHEAD = {"wet": {"pr": [20, 5]}}
CALLS = {
    "step": lambda river: river.step({"qcom": 2.5}, {"pr": 8}),
    "run": lambda river: river.run(until="2000-01-05"),
    "forecast": lambda river: river.forecast(scenarios=AHEAD),
    "read": lambda river: river["storage"],
}


def setup(method="enkf", **settings):
    """A dated change on the fourth day moves an estimated parameter and a store."""
    return {
        "forcing": write_csv(weather(len(FLOWS)) | {"qobs": FLOWS}),
        "subbasins": [ONE[0] | {"forest": 0.5}],
        "parameters": {"fc": {"forest": 200, "open": 150}},  # so that a factor is estimated
        "initial_state": {"lz": 40},
        "changes": [{"date": "2000-01-04", "fc": 120, "lz": 60}],
        "assimilation": {"method": method, **settings},
    }


def after_three_days(method):
    river = Assimilator(setup(method, members=4, lead=2, parameters=["fc", "maxbas"]))
    river.run(until="2000-01-03")
    return river


def outcome(river):
    """The bits of the filter now, and of its next two steps."""
    river["storage"]  # which books the last analysis, whether or not a read was cut off
    cycle = river._cycle
    state, run = cycle.state, cycle.run
    arrays = [state.noise, state.points, state.anchors, cycle.errors.memory, cycle.outputs.memory]
    arrays += [run.get(v.name) for v in run.structure.variables if v.public] + [river["pr"]]
    bits = [str(river.time), *(array.tobytes() for array in arrays)]
    return bits + [values.tobytes() for _ in range(2) for values in river.step().values()]


def check_each_point(method, call, within, visits):
    expected, river = outcome(after_three_days(method)), after_three_days(method)
    cycle = river._cycle
    state, learnt = cycle.state.copy(lean=False), deepcopy(cycle.outputs.learnt)
    readings, used_forcing = cycle.errors.memory, cycle._used_forcing

    def go_back():  # which is far quicker than a new filter for each point
        cycle.state.become(state)
        for array, kept in zip(cycle.outputs.learnt, learnt, strict=True):
            array[:] = kept
        cycle.errors.memory, cycle._used_forcing = readings, used_forcing

    call(river)  # so that what is done once has been done
    go_back()
    points = points_of(lambda: call(river), within, visits)
    reached = 0
    for point in points:
        go_back()
        if interrupt(lambda: call(river), point):
            reached += 1
            assert outcome(river) == expected, point
    assert reached > 0.9 * len(points)


@pytest.mark.parametrize("method", ["enkf", "particle"])
@pytest.mark.parametrize("call", CALLS)
def test_an_interrupted_call_leaves_the_filter_as_it_was(method, call):
    check_each_point(method, CALLS[call], "assimilation", visits=0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["enkf", "particle"])
@pytest.mark.parametrize("call", CALLS)
def test_so_does_one_that_is_interrupted_in_any_other_layer(method, call):
    check_each_point(method, CALLS[call], "", visits=2)


@pytest.mark.parametrize("method", ["enkf", "particle"])
def test_a_run_that_fails_can_be_saved_and_resumed(method):
    def fail(done, total):
        assert river["discharge"].shape == (4, 1)  # which books the last analysis
        raise MemoryError

    river, unbroken = after_three_days(method), after_three_days(method)
    with pytest.raises(MemoryError):
        river.run(progress=fail)
    river.save_state("filter.nc")
    config = setup(method, members=4, lead=2, parameters=["fc", "maxbas"])
    expected = unbroken.run()
    xr.testing.assert_equal(Assimilator(config, state="filter.nc").run(), expected)
    xr.testing.assert_equal(river.run(), expected)


def test_a_step_allocates_no_new_copy_of_the_members():
    river = Assimilator(setup(members=400))
    river.step()
    tracemalloc.start()
    try:
        river.step()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < river._cycle.run.values.nbytes / 2


@pytest.mark.filterwarnings("ignore:pr was set")
def test_a_refused_step_counts_nothing():
    river = Assimilator(external(), members=4)
    assert "tas" in refusal(river.step, {}, {"pr": -1, "pet": 0})
    assert not river["clipped"].any()


def points_that_change_files(job, within):
    """Interrupt a job at each point, and yield those after which the files are not as now."""

    def reset():
        for name in files_in().keys() - before.keys():
            Path(name).unlink()
        for name, data in before.items():
            Path(name).write_bytes(data)

    before = files_in()
    job()
    assert files_in() != before
    reset()
    points = points_of(job, within, visits=0)
    reset()
    for point in points:
        if interrupt(job, point) and files_in() != before:
            yield point
        reset()


def test_an_interrupted_save_leaves_the_old_file():
    river = after_three_days("enkf")
    river.save_state("filter.nc")
    river.step()
    assert not list(points_that_change_files(lambda: river.save_state("filter.nc"), "assimilation"))


def first_day(method):
    config = write_yaml(setup(method, members=4, lead=1, parameters=["fc"]))
    files = {"output": "today.nc", "state": "filter.nc", "forecast": "ahead.csv"}
    assimilate(config, until="2000-01-03", **files)
    return config, files


@pytest.mark.parametrize(
    ("method", "within"),
    [
        ("enkf", "assimilation/interface.py"),
        pytest.param("enkf", "assimilation", marks=pytest.mark.slow),
        pytest.param("particle", "assimilation", marks=pytest.mark.slow),
    ],
)
def test_an_interrupted_cycle_changes_no_file(method, within):
    config, files = first_day(method)
    assert not list(
        points_that_change_files(lambda: assimilate(config, until="2000-01-04", **files), within)
    )


@pytest.mark.slow
def test_the_command_publishes_its_files_only_after_it_has_shown_the_scores():
    config, _ = first_day("enkf")
    arguments = f"assimilate {config} -o today.nc --state filter.nc --forecast ahead.csv"
    arguments += " --until 2000-01-04"
    late = points_that_change_files(
        lambda: CliRunner().invoke(main, arguments), "cli/assimilation.py"
    )
    source = [linecache.getline(file, line) for file, line, _ in late]
    assert "new_console" in source[0]  # which then says what was written
    assert not any("_show" in line or "table" in line for line in source)


@pytest.mark.slow
def test_interrupted_input_updating_writes_nothing():
    config = setup("input", window=1, tolerance=5)
    assert not list(
        points_that_change_files(lambda: update_inputs(config, "changes.csv"), "assimilation")
    )


def test_a_filter_that_cannot_be_saved_leaves_the_old_results():
    config, files = first_day("enkf")
    before, files["until"] = files_in(), "2000-01-04"
    assert "cannot be written" in refusal(assimilate, config, **files | {"state": "today.nc/f.nc"})
    assert files_in() == before


def test_the_files_name_the_version():
    assimilate(setup(members=4), "a.nc", until="2000-01-03", state="b.nc", forecast="c.nc")
    for name in ("a.nc", "b.nc", "c.nc"):
        with xr.open_dataset(name) as written:
            assert written.attrs["source"].endswith(f"pulse-bmi {__version__}")
