"""What users of other BMI models have reported, one test each."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import NO_STORAGE, VALLEY, everything, external, refusal, started, valley, value

from pulse_bmi import run

DAY = 86400.0


def test_a_restart_is_bit_identical():
    whole, first = started(valley()), started(valley(save_state="state.nc"))
    first.update_until(200 * DAY)
    first.finalize()
    second = started(valley(initial_state="state.nc"))
    for bmi in (whole, second):
        bmi.update_until(bmi.get_end_time())
    assert everything(second) == everything(whole)


@pytest.mark.parametrize(
    "name", ["ic", "icsp", "sp", "wc", "sm", "lz", "wlake", "transit_queue", "link_queue"]
)
def test_a_changed_state_has_an_effect(name):
    plain, changed = started(VALLEY), started(VALLEY)
    changed.set_value(
        name, np.minimum(value(changed, "icmax") if "ic" in name else 50, value(changed, name) + 1)
    )
    flows = []
    for bmi in (plain, changed):
        bmi.update_until(10 * DAY)
        flows.append(value(bmi, "total_discharge"))
    assert flows[0] != flows[1]


def test_no_changed_parameter_leaves_a_derived_value_stale():
    parameters = {
        "pcorr": 1.2,
        "pcalt": 8,
        "palt": 0,
        "tcalt": 0.4,
        "talt": 50,
        "ecorr": 0.8,
        "maxbas": 3.3,
    }
    parameters |= {
        "maxbas_peak": 0.8,
        "lag": 2.2,
        "k0": 90,
        "k1": 80,
        "k2": 70,
        "k3": 5,
        "uzl": 3,
        "lp": 0.4,
    }
    config = valley(time_step="6h")
    for subbasin in config["subbasins"]:
        subbasin.pop("parameters", None), subbasin.pop("lag", None)
    changed = started(config)
    for name, number in parameters.items():
        changed.set_value(name, np.full_like(value(changed, name), number))
    configured = started(config | {"parameters": config["parameters"] | parameters})
    for bmi in (changed, configured):
        bmi.update_until(100 * DAY)
    assert everything(changed) == everything(configured)


def test_the_clock_is_not_one_step_off_the_state():
    bmi, results = started(VALLEY), run(VALLEY)
    bmi.update_until(31 * DAY)
    np.testing.assert_array_equal(value(bmi, "lz"), results.lz.sel(time="2000-10-31"))
    np.testing.assert_array_equal(value(bmi, "tas"), results.tas.sel(time="2000-11-01"))


def test_update_until_works_on_supplied_forcing():
    bmi = started(external(parameters=NO_STORAGE))
    for name, number in (("pr", 2.0), ("tas", 9.0), ("pet", 0.0)):
        bmi.set_value(name, np.array([number]))
    bmi.update_until(bmi.get_end_time())
    assert value(bmi, "qcom") == 2


def test_a_getter_fills_dest():
    bmi, dest = started(VALLEY), np.zeros(8)
    bmi.get_value("lz", dest[::2])
    assert dest.tolist() == [15, 0] * 4


def test_zone_and_subbasin_sizes_are_not_mixed_up():
    bmi = started(VALLEY)
    assert (bmi.get_var_nbytes("sm"), bmi.get_var_nbytes("lz")) == (88, 32)
    assert "per zone" in refusal(bmi.set_value, "sm", np.ones(4))
    assert "per subbasin" in refusal(bmi.set_value, "lz", np.ones(11))


def test_parallel_runs_overwrite_no_files(tmp_path):
    def work(_):
        bmi = started(VALLEY)
        bmi.update_until(bmi.get_end_time())
        bmi.finalize()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert list(tmp_path.iterdir()) == []


def test_the_current_time_is_known_after_the_last_step():
    bmi = started(VALLEY)
    bmi.update_until(bmi.get_end_time())
    assert bmi.get_current_time() == bmi.get_end_time() == 2191 * DAY


def test_discharge_has_a_stated_unit():
    bmi = started(VALLEY)
    bmi.update()
    assert (bmi.get_var_units("discharge"), bmi.get_var_units("qcom")) == ("m3 s-1", "mm d-1")
    assert value(bmi, "discharge")[3] == pytest.approx(value(bmi, "qcom")[3] * 146e6 / 1000 / DAY)
