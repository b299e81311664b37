"""The files that are written name the release that wrote them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import invoke, twin

from pulse_bmi import Ensemble, __version__, calibrate, run, write_pest
from pulse_bmi.output.examples import copy_example

RELEASE = f"pulse-bmi {__version__}"


def test_datasets():
    config = twin({}, 150)
    members = Ensemble(config, members=2)
    for results in (run(config), members.criteria(), members.run()):
        assert results.attrs["source"].endswith(RELEASE)


def test_set_ups_figures_and_the_control_file():
    config = twin({}, 150, parameters=["fc"])
    calibrate(config, "fit", runs=8)
    write_pest(config, "pest")
    invoke("pest-run", "pest")
    for name in ("fit/calibrated.yaml", "pest/setup.yaml", "pest/current.yaml"):
        assert Path(name).read_text().startswith(f"# Written by {RELEASE}\n")
    assert Path("pest/pulse.pst").read_text().endswith(f"\n# Written by {RELEASE}\n")
    assert f"Software\0{RELEASE}".encode() in Path("fit/fit.png").read_bytes()


def test_the_journal():
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(twin({"parameters": {"fc": 90}}, 150), "fit", runs=400, progress=stop)
    with np.load("fit/progress.npz") as journal:
        assert journal["source"] == RELEASE


def test_an_example_takes_the_place_of_another_releases_copy():
    path = copy_example("hupsel", Path())
    text = path.read_text()
    assert text.splitlines()[1] == f"# Written by {RELEASE}"
    for earlier in ("# Written by pulse-bmi 0.0.1\n", ""):
        path.write_text(text.replace(f"# Written by {RELEASE}\n", earlier))
        assert copy_example("hupsel", Path()).read_text() == text
