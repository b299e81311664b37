"""Every way of running a set-up gives the same result, whichever features meet in it."""

import os

import pytest
from ways_of_running import Drawn, check_all_ways

from pulse_bmi.models import all_structures

NAMES = [*(structure.name for structure in all_structures()), *["pulse"] * 5]
pytestmark = pytest.mark.filterwarnings("ignore::pulse_bmi.PulseWarning")


@pytest.mark.parametrize("seed", range(int(os.environ.get("PULSE_BMI_EXAMPLES", "26"))))
def test_all_ways_of_running_agree(seed):
    check_all_ways(Drawn(seed, NAMES[seed % len(NAMES)]))
