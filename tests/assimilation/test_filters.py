"""The filters against the exact Kalman filter, in twin experiments, and for what they may know."""

import numpy as np
import pytest
from helpers import ONE, TWO, assert_mentions, external, refusal, twin, valley, weather, write_csv

from pulse_bmi import Assimilator, assimilate, run

METHODS = ["enkf", "particle"]
CALM = {"pr": 0, "pet": 0, "tas": 0}
NO_NOISE = {"lz": {"absolute": 0, "relative": 0}, "sm": 0, "sp": 0}
DRY = {"pr": 0, "tas": 10, "pet": 0}


def kalman(rain, observed, start, k, q, r, inflation):
    """The means and variances of a linear reservoir whose outflow is observed."""
    mean, variance, found = start, 0.0, []
    for p, y in zip(rain, observed, strict=True):
        mean, variance = mean + p, (variance + q**2) * inflation**2
        gain = k * variance / (k * k * variance + r**2)
        mean, variance = mean + gain * (y - k * mean), (1 - gain * k) * variance
        mean, variance = (1 - k) * mean, (1 - k) ** 2 * variance
        found.append((mean, variance))
    return np.array(found).T


@pytest.mark.parametrize(("method", "inflation"), [("enkf", 1), ("enkf", 1.2), ("particle", 1)])
def test_a_filter_converges_to_the_exact_kalman_filter(method, inflation):
    random = np.random.default_rng(3)
    rain, observed = random.uniform(5, 15, 40), 10 + random.normal(0, 0.5, 40)
    mean, variance = kalman(rain, observed, start=90, k=0.1, q=3, r=0.5, inflation=inflation)
    parameters = {"k3": 100, "k2": 0, "k1": 0, "k0": 0, "cflcap": 0, "beta": 0}
    config = external(parameters=parameters, initial_state={"lz": 90})
    config["assimilation"] = {
        "noise": CALM | {"states": {"lz": {"absolute": 3, "relative": 0}, "sm": 0}},
        "observations": {"qcom": {"absolute": 0.5, "relative": 0}},
        "timing": 0,
        "adaptive": False,
        "inflation": inflation,
    }
    errors = []
    for members in (50, 12_800):
        river, found = Assimilator(config, method=method, members=members), []
        for p, y in zip(rain, observed, strict=True):
            river.step({"qcom": y}, DRY | {"pr": p})
            found.append((river["lz"].mean(), river["lz"].var(ddof=1)))
        own_mean, own_variance = np.array(found).T
        errors.append([abs(own_mean - mean).mean(), abs(own_variance / variance - 1).mean()])
    # Sampling errors fall with the root of the number, so by 16. The spread is 2.9 mm.
    assert (np.divide(*errors) > 7).all()
    assert errors[1][0] < 0.05
    assert errors[1][1] < 0.02


def with_wrong_rain(subbasins=ONE, **settings):
    """The truth, and a set-up that has its discharge but rain with errors of 50 %."""
    series, random = weather(700), np.random.default_rng(8)
    config = {"forcing": write_csv(series), "subbasins": subbasins, **settings}
    truth = run(config)
    wrong = series["pr"] * random.lognormal(0, 0.5, 700)
    flows = truth.qcom.values * random.normal(1, 0.03, truth.qcom.shape)
    gauges = {f"qobs:{own['id']}": flows[:, b] for b, own in enumerate(subbasins)}
    write_csv(series | {"pr": wrong} | gauges)
    return truth, config


@pytest.mark.parametrize("method", METHODS)
def test_in_a_twin_experiment_the_error_of_lz_is_at_least_halved(method):
    truth, config = with_wrong_rain()
    updated = assimilate(config, method=method, lead=1)
    errors = [
        float(((lz - truth.lz) ** 2).mean() ** 0.5) for lz in (updated.lz_analysis, run(config).lz)
    ]
    assert errors[0] < 0.5 * errors[1]
    np.testing.assert_allclose(updated.qcom_open_loop, run(config).qcom, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*more runoff than rain")
def test_a_parameter_is_estimated_with_the_states():
    config = twin({"parameters": {"ecorr": 0.7, "pcorr": 1.3}}, days=800) | {
        "parameters": {"ecorr": 0.7}
    }
    results = assimilate(config, parameters=["pcorr"], lead=1, noise={"states": NO_NOISE})
    assert results.parameter_analysis[-200:].mean() == pytest.approx(1.3, abs=0.05)
    np.testing.assert_allclose(results.qcom_open_loop, run(config).qcom, rtol=1e-9)


def observed_valley(**settings):
    """Discharge at two gauges, the lake's level and snow, from a wetter valley, with gaps."""
    truth = run(valley(parameters=valley()["parameters"] | {"pcorr": 1.3}))

    def every(values, step):
        return np.where(np.arange(len(values)) % step, np.nan, values)

    columns = {
        "qobs:lowland [mm/d]": truth.qcom.values[:, 3],
        "qobs:fell [mm/d]": every(truth.qcom.values[:, 0], 3),
        "wlake:lake [mm]": every(truth.wlake.values[:, 2], 7),
        "sp:woods [mm]": every(truth.sp.values[:, truth.zone_subbasin == "woods"][:, 0], 30),
    }
    path = write_csv(columns, "gauges.csv", start=truth.indexes["time"][0].to_pydatetime())
    config = valley(**settings)
    observations = {name: {"file": path, "variable": name} for name in ("wlake", "sp")}
    return config | {"forcing": [config["forcing"], path], "observations": observations}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:.*more runoff than rain")
def test_every_members_balance_closes_and_every_kind_of_observation_helps(method):
    chemistry = {"tracers": {"salt": {"precipitation": 1}}, "max_pulses": 4, "precipitation_ph": 5}
    changes = [{"date": "2001-03-01", "k0": 200}, {"date": "2001-04-01", "lz": 20}]
    config = observed_valley(chemistry=chemistry, changes=changes)
    river = Assimilator(config, method=method, members=60, lead=1)
    start, flows = river["storage"], 0
    while not river.finished:
        river.step()
        flows = flows + river["prec"] + river["qup"] - river["evp"] - river["qdown"]
    if method == "enkf":  # a particle's past is its parent's, so this sum is not its own
        np.testing.assert_allclose(river["storage"] - start, flows + river["updates"], atol=1e-7)
    assert abs(river["updates"]).max() > 20
    assert abs(river["balance_error"]).max() < 1e-7
    assert abs(river["salt_balance_error"]).max() < 1e-7

    results = assimilate(observed_valley(), method=method, lead=1)
    for name, id in (("qcom", "lowland"), ("qcom", "fell"), ("wlake", "lake"), ("sp", "woods")):
        own = results.sel(subbasin=id)
        observed = own.qobs if name == "qcom" else own[f"{name}_obs"]
        errors = [
            abs(own[f"{name}_{kind}"] - observed).mean() for kind in ("analysis", "open_loop")
        ]
        assert errors[0] < 0.8 * errors[1], (name, id)
    assert abs(results.transit_increment).max() > 0 < abs(results.link_increment).max()


def test_the_increments_are_what_the_balance_has():
    _, config = with_wrong_rain(parameters={"maxbas": 3})
    river = Assimilator(config, lead=1, noise={"states": NO_NOISE})
    results = river.run()
    total = sum(results[name].sum().item() for name in results if name.endswith("_increment"))
    assert total == pytest.approx(river["updates"].mean(), abs=1e-8)
    assert abs(total) > 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("observations", "changed"),
    [
        ({"qcom": {"lake": 9}}, ["fell", "woods", "lake"]),
        ({"discharge": {"woods": 3}}, ["woods"]),
        ({"wlake": {"lake": 3600}}, ["fell", "woods", "lake"]),
        ({"sm": {"lake": 150}}, ["lake"]),
    ],
)
def test_an_observation_changes_only_what_lies_upstream(method, observations, changed):
    settings = {"observations": ["qcom", "wlake", "sm"], "method": method, "members": 50}
    told, untold = (
        Assimilator(valley(), period=["2000-11-01", "2000-12-01"], outliers=1e9, **settings)
        for _ in "ab"
    )
    told.step(observations), untold.step({})
    differs = (told["lz"] != untold["lz"]).any(axis=0)
    assert [id for id, own in zip(told.subbasins, differs, strict=True) if own] == changed


@pytest.mark.parametrize("method", METHODS)
def test_no_forecast_uses_a_later_observation(method):
    series = weather(120) | {"qobs": np.random.default_rng(1).gamma(2, 1, 120)}
    config = {"forcing": write_csv(series), "subbasins": ONE, "parameters": {"maxbas": 3}}
    first = assimilate(config, method=method, members=40)
    series["qobs"][80:] *= 1.5
    write_csv(series)
    second = assimilate(config, method=method, members=40)
    for lead in range(1, 6):  # the first that may differ is issued after step 80
        one, other = (own.qcom_by_lead.sel(lead=lead).values[:, 0] for own in (first, second))
        np.testing.assert_array_equal(one[: 80 + lead], other[: 80 + lead])
        assert one[80 + lead] != other[80 + lead]
    np.testing.assert_array_equal(first.qcom_forecast, first.qcom_by_lead[0])
    np.testing.assert_array_equal(first.qcom_quantiles[:, :81], second.qcom_quantiles[:, :81])
    assert first.qcom_analysis[80] != second.qcom_analysis[80]


def test_a_lone_outlier_is_left_out_but_a_lasting_change_is_not():
    config = external(initial_state={"lz": 30})
    spiked, gap = Assimilator(config), Assimilator(config)
    assert spiked.step({"qcom": 90}, DRY)["qcom_rejected"] == 1
    gap.step({"qcom": None}, DRY)
    np.testing.assert_array_equal(spiked["lz"], gap["lz"])
    assert spiked.step({"qcom": 90})["qcom_rejected"] == 0
    unchecked = config | {"assimilation": {"outliers": None}}
    for river in (Assimilator(unchecked), Assimilator(config, outliers=None)):
        assert river.step({"qcom": 90}, DRY)["qcom_rejected"] == 0


def test_the_noise_of_the_weather_has_its_size_its_memory_and_its_reach():
    noise = {"pr": 0.3, "tas": 2, "memory": "4d", "shared": 0.6}
    river, rain, warmth = Assimilator(external(TWO), members=2000, noise=noise), [], []
    for _ in range(30):
        river.step({}, {"pr": 10, "tas": 20, "pet": 0})
        rain.append(river["prec"]), warmth.append(river["temp"])
    rain, warmth = np.array(rain), np.array(warmth)
    assert (rain.mean(), np.log(rain).std(), warmth.std()) == pytest.approx((10, 0.3, 2), rel=0.03)
    in_time = np.corrcoef(warmth[1:].ravel(), warmth[:-1].ravel())[0, 1]
    in_space = np.corrcoef(warmth[..., 0].ravel(), warmth[..., 1].ravel())[0, 1]
    assert (in_time, in_space) == pytest.approx((np.exp(-1 / 4), 0.6), abs=0.03)


def test_states_limits_the_update():
    config, storm = external(initial_state={"lz": 30, "sm": 100}), DRY | {"pr": 30}
    untold, told = Assimilator(config), Assimilator(config, states="lz")
    untold.step({}, storm), told.step({"qcom": 5}, storm)
    assert (told["lz"] != untold["lz"]).all()
    np.testing.assert_array_equal(told["sm"], untold["sm"])


def test_inflation_widens_a_store_that_the_reading_is_linear_in():
    linear = {"k3": 100, "k2": 0, "k1": 0, "k0": 0, "cflcap": 0}
    config = external(parameters=linear, initial_state={"lz": 30})
    config["assimilation"] = {"observations": {"qcom": {"absolute": 1e9}}}
    plain, wider = (Assimilator(config, inflation=factor, states="lz") for factor in (1, 1.5))
    plain.step({"qcom": 2}, DRY), wider.step({"qcom": 2}, DRY)
    assert wider["lz"].std() == pytest.approx(1.5 * plain["lz"].std())


def test_inflation_leaves_alone_what_no_reading_sees():
    """Through a frost, the snow says nothing of the discharge."""
    config, frost = external(initial_state={"lz": 30, "sp": 200}), DRY | {"tas": -20}
    plain, wider = (Assimilator(config, members=2000, inflation=factor) for factor in (1, 1.3))
    for _ in range(40):
        flow = plain.step({}, frost)["qcom_forecast"]
        wider.step({"qcom": flow}, frost)
    assert wider["sp"].std() == pytest.approx(plain["sp"].std(), rel=0.05)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"members": 10**7}, ["members", "100000"]),
        ({"states": ["fc"]}, ["assimilation.states", "fc is no store"]),
        ({"noise": {"states": {"lzz": 0.1}}}, ["lzz is no store", "mean 'lz'"]),
        ({"observations": ["evp"]}, ["observations.evp", "absolute error"]),
        ({"parameters": ["k9"]}, ["unknown parameter"]),
        ({"period": ["1990-01-01", "1990-02-01"]}, ["not a period within the run"]),
        ({}, ["nothing to assimilate"]),
    ],
)
def test_bad_settings(settings, words):
    assert_mentions(refusal(assimilate, valley(assimilation=settings)), *words)


@pytest.mark.parametrize(
    ("observations", "forcing", "words"),
    [
        ({"qcom": -1}, DRY, ["cannot be observed as -1"]),
        ({"sp": 4}, DRY, ["sp is not assimilated"]),
        ({"qcom": {"z": 1}}, DRY, ["no subbasin 'z'"]),
        (3.0, DRY, ["by name"]),
        ({}, {"pr": 1}, ["give pet"]),
        ({}, DRY | {"pr": np.nan}, ["pr must be a number"]),
    ],
)
def test_a_bad_step_changes_nothing(observations, forcing, words):
    river, untouched = Assimilator(external()), Assimilator(external())
    assert_mentions(refusal(river.step, observations, forcing), *words)
    river.step({"qcom": 1}, DRY), untouched.step({"qcom": 1}, DRY)
    np.testing.assert_array_equal(river["lz"], untouched["lz"])


def test_members_follow_their_estimates_from_step_to_step():
    parameters = {"k3": 100, "k2": 0, "k1": 0, "k0": 0, "cflcap": 0, "maxbas": 0.2}
    config = external(parameters=parameters, initial_state={"lz": 90}, time_step="1h")
    noise = CALM | {"states": NO_NOISE, "parameters": 1}
    bounds = {"k3": [50, 500], "maxbas": [0.05, 0.4]}
    river = Assimilator(config, members=70, parameters=bounds, noise=noise)
    store, due = np.full(70, 90.0), np.zeros((40, 70))
    for hour in range(25):
        river.step({}, DRY)
        drained = store * (1 - (1 - river["k3"][:, 0] / 1000) ** (1 / 24))
        along = np.minimum(1, np.arange(11)[:, np.newaxis] / (24 * river["maxbas"][:, 0]))
        passed = np.where(along < 0.5, 2 * along**2, 1 - 2 * (1 - along) ** 2)
        due[hour : hour + 10] += 24 * drained * np.diff(passed, axis=0)
        store -= drained
        np.testing.assert_allclose(river["qcom"][:, 0], due[hour], rtol=1e-10)
    assert np.ptp(river["maxbas"]) > 0.2


def test_water_that_is_put_beyond_a_shortened_queue_still_leaves():
    config = twin({"parameters": {"maxbas": 1}}, days=150) | {"parameters": {"maxbas": 7}}
    # The first 64 members have a tile of their own, without the open loop's long queue.
    river = Assimilator(config, members=65, parameters={"maxbas": [1, 2]})
    river.run("2000-01-20")
    stores, members = river._cycle.stores, river._cycle.run
    stores.write(members, stores.read(members) + 1)  # as an analysis may
    assert river["transit_queue"][:, 5].min() == 1
    river.step({})
    assert river["transit_queue"][:, 4:6].tolist() == [[1, 0]] * 65


def test_discharge_under_its_standard_name_in_observations_is_used_as_qobs_is():
    series, flows = weather(20), np.linspace(1, 3, 20)
    config = {"forcing": write_csv(series), "subbasins": ONE}
    source = {"file": write_csv({"q": flows}, "q.csv"), "variable": "q", "units": "mm/d"}
    named = config | {"observations": {"channel_exit_water__volume-per-area_flow_rate": source}}
    usual = config | {"forcing": write_csv(series | {"qobs": flows}, "both.csv")}
    found, expected = assimilate(named, members=4), assimilate(usual, members=4)
    assert found.qobs.values[:, 0] == pytest.approx(flows)
    assert found.qcom_analysis.values == pytest.approx(expected.qcom_analysis.values)
