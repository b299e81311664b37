"""An ensemble's members against single runs, which the other tests check by hand."""

import gc
import tracemalloc

import numpy as np
import pytest
from helpers import ONE, TWO, assert_mentions, external, refusal, valley, weather, write_csv

from pulse_bmi import Ensemble, Model, PulseWarning, run
from pulse_bmi.models import get_structure
from pulse_bmi.processes.elementary import logarithm, unit_power
from pulse_bmi.variables import Role

SERIES = ["discharge", "qcom", "sm", "sp", "wc", "ic", "lz", "wlake", "evp", "tmean", "link"]
CLOSE = {"rtol": 1e-9, "atol": 1e-9}


def with_parameters(config, values):
    subbasins = [
        {key: value for key, value in own.items() if key not in ("parameters", "lag")}
        for own in config["subbasins"]
    ]
    return config | {"parameters": config.get("parameters", {}) | values, "subbasins": subbasins}


def test_the_polynomials_against_the_c_library():
    random = np.random.default_rng(1)
    for x, exponent in zip(random.random(500) ** 4, random.uniform(0, 8, 500), strict=True):
        assert logarithm(x) == pytest.approx(np.log(x), rel=1e-14, abs=1e-15)
        assert unit_power(x, exponent) == pytest.approx(x**exponent, rel=1e-13, abs=1e-40)
    assert [unit_power(0.0, 0.0), unit_power(0.0, 2.0), unit_power(1.0, 5.0)] == [1, 0, 1]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"time_step": "6h", "end": "2001-03-31"},
        {"spin_up": 2},
        {"changes": [{"date": "2001-02-01", "maxbas": 1.2, "sm": 20, "pfejk": 9}]},
    ],
    ids=str,
)
def test_members_equal_single_runs(settings):
    random, config = np.random.default_rng(2), with_parameters(valley(**settings), {})
    config.pop("initial_state", None)
    parameters = get_structure("pulse").with_role(Role.PARAMETER)
    values = {v.name: random.uniform(*v.calibration[:2], 70) for v in parameters if v.calibration}
    results = Ensemble(config, values).run(variables=SERIES)
    for member in (0, 37, 69):
        own = with_parameters(config, {name: float(x[member]) for name, x in values.items()})
        single = run(own, variables=SERIES)
        np.testing.assert_array_equal(results.time, single.time)
        for name in SERIES:
            np.testing.assert_allclose(results[name][member], single[name], **CLOSE, err_msg=name)


def test_threads_and_company_change_no_bit():
    fc = np.linspace(60, 400, 200)
    together = Ensemble(valley(), {"fc": fc, "maxbas": fc / 50}, threads=2).run()
    alone = Ensemble(valley(), {"fc": fc[[150]], "maxbas": fc[[150]] / 50}, threads=1).run()
    np.testing.assert_array_equal(together.discharge[150], alone.discharge[0])


def test_perturbations_equal_runs_on_changed_files():
    series, random = weather(1500), np.random.default_rng(3)
    noise = {"pr": random.lognormal(0, 0.3, (3, 1500)), "tas": np.array([-2.0, 0, 1.5])}
    config = {"forcing": write_csv(series), "subbasins": TWO}
    results = Ensemble(config, perturbations=noise).run()
    changed = series | {"pr": series["pr"] * noise["pr"][2], "tas": series["tas"] + 1.5}
    single = run(config | {"forcing": write_csv(changed, "changed.csv")})
    np.testing.assert_allclose(results.discharge[2], single.discharge, **CLOSE)


def test_stepping_and_setting_as_in_a_model():
    ensemble, model = Ensemble(valley(), members=2), Model(valley())
    for step in range(200):
        if step in (60, 120):
            for name, factor in (("sm", 0.5), ("lz", 2), ("maxbas", 4 if step == 60 else 0.2)):
                ensemble[name] = ensemble[name] * [[1], [factor]]
                model[name] = model[name] * factor
        ensemble.step()
        model.step()
    assert ensemble.time == model.time
    for name in ("discharge", "transit_queue", "storage", "updates"):
        np.testing.assert_allclose(ensemble[name][1], model[name], **CLOSE, err_msg=name)
    assert abs(ensemble["balance_error"]).max() < 1e-9
    assert not ensemble["updates"][0].any()


def test_going_on_from_a_restart_file():
    model = Model(valley())
    model.run("2001-03-01")
    model.save_state("state.nc")
    config = {k: v for k, v in valley(initial_state="state.nc").items() if k != "start"}
    results = Ensemble(config, members=1).run()
    np.testing.assert_allclose(results.discharge[0], model.run().discharge, **CLOSE)


def test_initial_states():
    ensemble = Ensemble(external(), {"fc": [100, 200], "lz": [1, 2]})
    assert (ensemble["sm"].tolist(), ensemble["lz"].tolist()) == ([[100], [200]], [[1], [2]])
    configured = Ensemble(external(initial_state={"sm": 120}), {"fc": [100, 200]})
    assert configured["sm"].tolist() == [[100], [120]]
    with pytest.warns(PulseWarning, match="sm was clipped"):
        ensemble["sm"] = 150
    assert ensemble["sm"].tolist() == [[100], [150]]


def observed(days=400):
    series, random = weather(days), np.random.default_rng(5)
    qobs = np.where(random.random(days) < 0.1, np.nan, random.gamma(1, 2, days))
    columns = series | {"qobs": qobs, "swe": random.uniform(0, 50, days)}
    subbasins = [ONE[0] | {"forest": 0.25}]
    return {"forcing": write_csv(columns), "subbasins": subbasins}, columns


def test_scores_by_their_definitions():
    config, columns = observed()
    ensemble = Ensemble(config | {"observations": {"sp": "swe"}}, {"fc": [90, 150]})
    single = run(config)
    present = ~np.isnan(columns["qobs"]) & (np.arange(400) >= 20)
    c, o = single.qcom.values[present, 0], columns["qobs"][present]
    snow, swe = (single.sp.values @ [0.25, 0.75])[20:], columns["swe"][20:]
    snow_nse = 1 - ((snow - swe) ** 2).mean() / swe.var()
    nse, volume = 1 - ((c - o) ** 2).mean() / o.var(), c.sum() / o.sum() - 1
    flows = columns["qobs"][20:]
    peaks = [
        20 + i
        for i, q in enumerate(flows)
        if q > 3 * o.mean() and q == np.nanmax(flows[max(0, i - 7) : i + 8])
    ]
    at_peaks = single.qcom.values[peaks, 0] - columns["qobs"][peaks]

    for objective, expected in [
        ("NSE", nse),
        ("volume_error", volume),
        ("weighted_nse", 1 - (o * (c - o) ** 2).sum() / (o * (o - o.mean()) ** 2).sum()),
        ("peak_nse", 1 - (at_peaks**2).mean() / columns["qobs"][peaks].var()),
        ({"nse": 3, "volume_error": 1}, 0.75 * nse + 0.25 * (1 - abs(volume))),
        (["nse", {"variable": "sp", "weight": 4}], 0.2 * nse + 0.8 * snow_nse),
    ]:
        assert ensemble.score(objective)[1] == pytest.approx(expected, rel=1e-9), objective
    criteria = ensemble.criteria().isel(member=1, gauge=0)
    for name in ("n_obs", "mean_com", "mae", "mse", "var_com", "r2", "corr", "rl", "acc_diff"):
        assert criteria[name].item() == pytest.approx(single[name].item(), rel=1e-9), name


def test_a_score_covers_its_period_and_moves_nothing():
    config, columns = observed()
    ensemble = Ensemble(config, members=1)
    ensemble.step(10)
    score = ensemble.score("mae", ("2000-03-01", "2000-03-31"))
    errors = run(config).qcom.values[60:91, 0] - columns["qobs"][60:91]
    assert score[0] == pytest.approx(np.nanmean(abs(errors)))
    assert ensemble.time.day == 11


def test_a_score_keeps_no_series():
    def peak(days):
        ensemble = Ensemble(observed(days)[0], members=1000)
        ensemble.score()
        tracemalloc.start()
        ensemble.score()
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(4000) - peak(400) < 0.03 * 3600 * 1000 * 8


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda c: Ensemble(c), ["needs members"]),
        (lambda c: Ensemble(c, {"fc": [100, -1]}), ["fc", "-1", "member 1"]),
        (lambda c: Ensemble(c, {"fc": [1, 2], "k0": [1]}), ["k0", "2 members"]),
        (lambda c: Ensemble(c, {"fcc": [1]}), ["fcc", "fc"]),
        (lambda c: Ensemble(c, {"fc": ["a"]}), ["takes numbers"]),
        (lambda c: Ensemble(c, {"qcom": [1]}), ["cannot be set"]),
        (lambda c: Ensemble(c, members=10**9), ["limit"]),
        (lambda c: Ensemble(c, perturbations={"pr": [-1]}), ["0 or more"]),
        (lambda c: Ensemble(c, perturbations={"sm": [1]}), ["cannot be perturbed"]),
        (lambda c: Ensemble(c, members=1).score("nsee"), ["nsee", "nse"]),
        (lambda c: Ensemble(c, members=1).score({"variable": "sp"}), ["needs sp"]),
        (lambda c: Ensemble(c, members=1).score(period=("1990-01-01", "2000-03-01")), ["within"]),
        (lambda c: Ensemble(c, members=1).step(401), ["400 are left"]),
        (lambda c: Ensemble(external(), members=1).step(), ["set pr"]),
        (lambda c: Ensemble(external(), members=1).score(), ["no observations"]),
        (
            lambda c: Ensemble(c | {"observations": {"sp": "x"}}, members=1).score(),
            ["observations.sp"],
        ),
    ],
)
def test_refusals(action, words):
    assert_mentions(refusal(action, observed()[0]), *words)


def test_scoring_leaves_no_copy_of_the_members_behind():
    ensemble = Ensemble(observed()[0], members=2000)
    ensemble.score()
    gc.disable()
    tracemalloc.start()
    try:
        ensemble.score()
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < peak / 20
