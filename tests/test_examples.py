"""The scripts in examples/ run, and print what they should."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import HUPSEL, ROOT, numbers, valley

from pulse_bmi import run


def test_run_and_inspect(script):
    months, snow = script("run_and_inspect.py").split("Deepest")
    assert len(numbers(months)) == 12
    depths = numbers(snow)[1::2]
    assert depths[0] < depths[1] < depths[2]


def test_bmi_loop(script):
    config = yaml.safe_load((ROOT / HUPSEL).read_text())
    expected = run({**config, "forcing": ROOT / "config" / config["forcing"], "warmup": 20})
    assert numbers(script("bmi_loop.py")) == [round(expected.r2.item(), 3)]


def test_design_storm(script):
    dry_peak, dry_volume, wet_peak, wet_volume = numbers(script("design_storm.py"))
    assert 0 < dry_peak < wet_peak
    assert 0 < dry_volume < wet_volume < 60


def test_what_if(script):
    as_it_was, warmer, wetter = numbers(script("what_if.py"))
    assert as_it_was < min(warmer, wetter)


def test_acid_episode(script):
    before, worst, after = (numbers(line) for line in script("acid_episode.py").splitlines()[:3])
    assert worst[0] > 10 * max(before[0], after[0])  # the flow
    assert worst[1] < min(before[1], after[1]) - 1  # the pH


def test_liming(script):
    following, unlimed, steady, lowest = numbers(script("liming.py"))
    assert 0 < following < steady
    assert unlimed < lowest == 6.2


def test_deposition_scenarios(script):
    found = np.reshape(numbers(script("deposition_scenarios.py")), (3, 3, 4))
    (_, uncut, _), (_, slow, _), (before, sharp, after) = found[..., 0]  # days under the limit
    assert after <= sharp < slow < uncut == pytest.approx(before, rel=0.1)


def test_calibration(script):
    _, log_nse, extended_nse, extended_log_nse = numbers(script("calibration.py"))
    assert extended_log_nse > max(log_nse, 0.9)
    assert extended_nse > 0.9


def test_ungauged(script):
    mean, low, high, peak, *_ = numbers(script("ungauged.py"))
    assert 0 < low < mean < high < peak


def test_enkf_by_hand(script):
    filtered, plain = numbers(script("enkf_by_hand.py"))
    assert filtered < plain


def test_forecasters_day(script):
    *_, dry, showers, storm = numbers(script("forecasters_day.py"))
    assert dry <= showers < storm
    assert "the chance of over 0.25 m3/s" in Path("forecast-office/ahead.html").read_text("utf-8")


def test_irrigation(script):
    natural, irrigated, taken, applied = numbers(script("irrigation_coupling.py"))
    assert irrigated < natural
    assert taken == pytest.approx(applied)
    assert taken > 0


@pytest.mark.slow
def test_the_aquifer_in_landlab_and_the_river_balance_together(script):
    prec, _, _, recharge, seepage, estimate, _, error = numbers(script("landlab_aquifer.py"))
    assert abs(error) < 1e-9 * prec
    assert seepage == pytest.approx(estimate, rel=0.005)
    alone = valley(end=None)
    alone["subbasins"][3].setdefault("parameters", {})["faquifer"] = 0.8
    lost = run(alone, variables=["qaquifer"]).qaquifer.sel(subbasin="lowland").sum()
    assert recharge == pytest.approx(lost * 55 / 1000) != 0  # mm over 55 km2
