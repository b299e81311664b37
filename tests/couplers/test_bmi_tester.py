import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.parametrize("config", ["hupsel.yaml", "valley.yaml"])
def test_bmi_tester_passes_with_its_unit_checks(config):
    shutil.copytree(ROOT / "config", "flat")
    command = [sys.executable, "-m", "bmi_tester", "pulse_bmi:PulseBmi"]
    process = subprocess.run(
        [*command, "--root-dir", ".", "--config-file", config],
        cwd="flat",
        env=os.environ | {"PYTEST_ADDOPTS": "--confcutdir=/ -rp -p no:cacheprovider"},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stdout[-3000:]
    passed = [line for line in process.stdout.splitlines() if line.startswith("PASSED")]
    for check in ("test_get_var_units[snowpack__liquid", "test_time_units_is_valid", "test_grid"):
        assert any(check in line for line in passed), check
