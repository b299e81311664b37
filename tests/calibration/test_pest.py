"""The files for PEST, read and driven by pyemu."""

import os
import subprocess
import sysconfig
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_mentions, invoke, twin, write, write_yaml

from pulse_bmi import Ensemble, run

with warnings.catch_warnings(action="ignore"):
    import pyemu

pytestmark = pytest.mark.filterwarnings("ignore")  # pyemu's own, such as files that it leaves open
TRUTH = {"fc": 210.0, "ttmelt": -0.5, "k3": 14.0}


@pytest.mark.slow
def test_a_forward_run(monkeypatch):
    subbasins = [{"id": "a ~b! c", "area": 5}]
    config = twin({"parameters": TRUTH}, 500, subbasins=subbasins, objective=["nse", "log_nse"])
    invoke("pest", write_yaml(config), "-o", "pest", "--parameters", ",".join(TRUTH))
    single = run(config).isel(time=slice(100, None), subbasin=0)
    monkeypatch.chdir("pest")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    control = pyemu.Pst("pulse.pst")
    control.sanity_checks(forgive=False)
    data = control.parameter_data
    assert (data.parlbnd + data.offset).to_dict() == {"fc": 50, "ttmelt": -2, "k3": 0}
    assert (control.npar, control.nobs) == (3, 800)

    def phi():
        control.write_input_files()
        subprocess.run(control.model_command[0].split(), check=True)
        observations = control.observation_data
        computed = control.process_output_files().obsval[observations.index]
        return (((computed - observations.obsval) * observations.weight) ** 2).sum()

    c, o = single.qcom.values, single.qobs.values
    logs = np.log(np.array([c, o]) + o.mean() / 100)
    assert phi() == pytest.approx(
        np.mean([((c - o) ** 2).mean() / o.var() for c, o in ((c, o), logs)])
    )
    data["parval1"] = [TRUTH[name] for name in data.index] - data.offset
    assert phi() < 1e-12
    assert run("current.yaml").r2.item() == pytest.approx(1)

    before = Path("computed.txt").read_bytes()
    write("parameters.txt", "fc 2.1D+02\nttmelt oops\nk3 1\n")
    assert_mentions(invoke("pest-run", status=1), "parameters.txt, line 2", "ttmelt")
    assert Path("computed.txt").read_bytes() == before


def test_with_balanced_and_extended_phi_is_one_less_the_objective():
    config = twin({"parameters": {"fdeep": 0.5}}, 400, objective="balanced")
    invoke("pest", write_yaml(config), "-o", "pest", "--parameters", "extended")
    control = pyemu.Pst("pest/pulse.pst")
    assert {"fc", "fdeep", "spcover"} < set(control.par_names)
    invoke("pest-run", "pest")
    table = control.observation_data
    phi = (((np.loadtxt("pest/computed.txt") - table.obsval) * table.weight) ** 2).sum()
    assert 1 - phi == pytest.approx(Ensemble(config, members=1).score("balanced"))
