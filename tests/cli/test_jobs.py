"""Each command that writes leaves all its old files or all its new ones, whatever stops it."""

import errno
import shutil
import signal
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import ONE, invoke, twin, weather, write, write_csv, write_yaml
from interrupts import files_in, interrupt, points_of
from legacy_samples import write_folder
from matplotlib.figure import Figure

from pulse_bmi import Model
from pulse_bmi.calibration import batches, figures, pages
from pulse_bmi.cli import main

# An interrupt at the end of a `with` leaves its file for the garbage collector to close.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
WRITING_CODE = (
    "cli/commands cli/analysis cli/terrain cli/assimilation output/atomic output/files "
    "output/examples episodes calibration/fitting calibration/outcome calibration/journal "
    "calibration/comparison calibration/pest calibration/batches calibration/sensitivities "
    "calibration/stabilities"
)
FIT = "s.yaml -o out --runs 8 --parameters"


def gauged(**more):
    return write_yaml(twin({"parameters": {"fc": 90}}, 60) | {"warmup": 0} | more, "s.yaml")


# Each of these makes the files of an earlier job in `out`, and returns the command to test.


def run():
    config = {"forcing": write_csv(weather(20)), "subbasins": ONE}
    write_yaml(config | {"end": "2000-01-05", "save_state": "out/state.nc"}, "first.yaml")
    invoke("run", "first.yaml", "-o", "out/r.nc", "--save-state", "out/copy.nc")
    cycle = {"initial_state": "out/state.nc", "save_state": {"path": "out/state.nc", "every": "9d"}}
    return f"run {write_yaml(config | cycle)} -o out/r.nc --save-state out/copy.nc"


def example():
    Path("out").mkdir()
    write("out/setup.schema.json", "{}")
    return "example hupsel -o out"


def schema():
    Path("out").mkdir()
    return f"schema -o {write('out/schema.json', '{}')}"


def plot():
    invoke("run", gauged(), "-o", "out/r.nc")
    return f"plot out/r.nc --figure flow-duration -o {write('out/r.png', 'old')}"


def calibrate():
    gauged()
    invoke(*f"calibrate {FIT} k3 --method monte_carlo".split())
    return f"calibrate {FIT} fc"


def compare():
    gauged()
    invoke(*["compare", "s.yaml", "-o", "out", "--runs", "16", "--structures", "pulse,nete"])
    return "compare s.yaml -o out --runs 8 --structures pulse --objective kge"


def sensitivity():
    invoke("sensitivity", gauged(), "-o", "out", "--sweep", "fc=50:25:1")
    return "sensitivity s.yaml -o out --sweep k3=5:1:1"


def stability():
    gauged()
    invoke(*f"stability {FIT} k3 --starts 2".split())
    return f"stability {FIT} fc --starts 2"


def pest():
    invoke("pest", gauged(), "-o", "out", "--parameters", "k3")
    invoke("pest-run", "out")
    return "pest s.yaml -o out --parameters fc"


def pest_run():
    pest()
    write("out/parameters.txt", "k3 17\n")
    return "pest-run out"


def batch():
    config = {"forcing": write_csv(weather(20)), "subbasins": ONE, "save_state": "out/s/state.nc"}
    invoke("batch", write_yaml(config | {"end": "2000-01-05"}, "s.yaml"), "-o", "out")
    write_yaml(config | {"initial_state": "out/s/state.nc"}, "s.yaml")
    write("out/batch.csv", "old")
    return "batch s.yaml -o out"


def acidity():
    config = {"forcing": write_csv(weather(40)), "subbasins": ONE, "chemistry": {}}
    invoke("acidity", write_yaml(config), "-o", "out", "--limit", "4")
    return "acidity setup.yaml -o out --limit 8"


def importing():
    write_folder()
    invoke("import", "old", "-o", "out/s.yaml")
    for name in files_in("out"):
        write(name, "edited")
    return "import old -o out/s.yaml --force"


def delineate():
    samples = pytest.importorskip("terrain_samples")
    samples.by_directions()
    samples.TWO.to_csv("gauges.csv", index=False)
    for name in files_in("out"):
        write(name, "edited")
    return "delineate dem.tif --d8 d8.tif --gauges gauges.csv -o out --force"


def assimilate():
    command = f"assimilate {gauged()} --members 4 --lead 1 -o out/r.nc --state out/state.nc"
    invoke(*command.split(), "--forecast", "out/f.nc", "--until", "2000-02-20")
    return f"{command} --forecast out/f.nc --until 2000-02-23"


QUICK = [run, example, schema, plot, calibrate, sensitivity, stability, pest, pest_run, batch]
QUICK += [importing, assimilate]
SLOW = [compare, acidity, delineate]
CASES = [*QUICK, *(pytest.param(case, marks=pytest.mark.slow) for case in SLOW)]


class Trial:
    """A command, and the folder as it is before and after it."""

    def __init__(self, case):
        self.arguments = case().split()
        self.old = files_in("out")
        invoke(*self.arguments)
        self.changes = self.changed()
        assert self.changes
        self.put_back()

    def __call__(self):
        self.result = CliRunner().invoke(main, self.arguments)

    def put_back(self):
        shutil.rmtree("out")
        Path("out").mkdir()
        for name, content in self.old.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(content)

    def changed(self):
        """The files that are new, other or gone, but for a calibration's checkpoint."""
        now = files_in("out")
        names = {name for name in {*now, *self.old} if now.get(name) != self.old.get(name)}
        return {name for name in names if Path(name).name != "progress.npz"}

    def is_old(self):
        """A batch's set-up is a job of its own, which the summary follows."""
        if self.arguments[0] == "batch":
            return self.changed() - {"out/batch.csv"} in (set(), self.changes - {"out/batch.csv"})
        return not self.changed()

    def interrupt_at(self, points):
        for point in points:
            self.put_back()
            with suppress(KeyboardInterrupt):
                interrupt(self, point)
            assert self.is_old() or self.changed() == self.changes, point


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    """Drawing takes most of such a job's time."""
    numbers, on_terminate = count(), signal.getsignal(signal.SIGTERM)

    def save(figure, file, **options):
        if isinstance(file, Path):
            file.write_text(f"figure {next(numbers)}")

    monkeypatch.setattr(Figure, "savefig", save)
    for name in ("fit", "parameters", "comparison"):
        monkeypatch.setattr(figures, name, lambda *_: Figure())
    monkeypatch.setattr(pages, "page", lambda *_: f"page {next(numbers)}")
    yield
    signal.signal(signal.SIGTERM, on_terminate)


@pytest.mark.parametrize("case", CASES)
def test_a_file_that_cannot_be_made_or_moved_leaves_the_old_ones(case, monkeypatch):
    trial = Trial(case)
    calls, failing = 0, None

    def fallible(operation):
        def attempt(path, *arguments, **options):
            nonlocal calls
            if (calls := calls + 1) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return operation(path, *arguments, **options)

        return attempt

    monkeypatch.setattr(Path, "touch", fallible(Path.touch))
    monkeypatch.setattr(Path, "replace", fallible(Path.replace))
    trial()
    assert calls >= 2
    for failing in range(1, calls + 1):
        trial.put_back()
        calls = 0
        trial()
        assert trial.result.exit_code == 1
        assert "cannot be written (No space left" in trial.result.output
        assert trial.is_old(), failing


@pytest.mark.parametrize("case", QUICK)
def test_ctrl_c_leaves_the_old_files_or_the_new(case):
    trial = Trial(case)
    points = points_of(trial, "output/atomic")
    trial.interrupt_at(points[::19])


@pytest.mark.slow
@pytest.mark.parametrize("case", QUICK + SLOW)
def test_ctrl_c_at_every_line_leaves_the_old_files_or_the_new(case):
    trial = Trial(case)
    trial.interrupt_at(points_of(trial, WRITING_CODE, visits=1))


def test_a_run_that_was_stopped_can_be_repeated(monkeypatch):
    command = run().split()
    with monkeypatch.context() as patch:
        patch.setattr("pulse_bmi.output.writers.NetcdfWriter.finish", lambda *_: exit_by_ctrl_c())
        assert invoke(*command, status=1).strip() == "Aborted!"
    assert str(Model("setup.yaml").time.date()) == "2000-01-06"
    invoke(*command)


def exit_by_ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("case", "gone"),
    [
        (calibrate, {"out/samples.csv"}),
        (pest, {"out/computed.txt", "out/current.yaml"}),
        (compare, {"out/nete/calibrated.yaml", "out/nete/series.csv", "out/nete/fit.html"}),
    ],
)
def test_what_only_the_earlier_job_wrote_is_removed(case, gone):
    command = case().split()
    mine = write(min(gone) + ".mine", "mine")
    assert gone < set(files_in("out"))
    invoke(*command)
    assert not gone & set(files_in("out"))
    assert Path(mine).exists()


def test_a_comparison_keeps_the_earlier_calibration_that_it_starts_from():
    compare()
    invoke("compare", "out/nete/calibrated.yaml", "-o", "out", "--runs=8", "--structures=pulse")
    assert Path("out/nete/calibrated.yaml").exists()


@pytest.mark.parametrize("command", ["run", "batch"])
def test_too_little_memory_gives_one_line_of_advice(command, monkeypatch):
    def allocate(*_):
        raise MemoryError("Unable to allocate 9 TiB")

    monkeypatch.setattr("pulse_bmi.cli.commands.open_run", allocate)
    monkeypatch.setattr(batches, "open_run", allocate)
    result = CliRunner().invoke(main, [command, gauged(), "-o", "out.nc"])
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith("Error: Out of memory. Use fewer")
    assert line.endswith("9 TiB")
