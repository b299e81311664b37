"""Random set-ups, and the check that every way of running one gives the same result."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from helpers import started, value, write_netcdf
from numpy.testing import assert_allclose, assert_array_equal

from pulse_bmi import Assimilator, Ensemble, Model, calibrate, run
from pulse_bmi.models import get_structure
from pulse_bmi.variables import Role

STEPS, START = 40, datetime(2000, 1, 20)
QLAT_SET_AT = (0, 5, 12, 13, 25)
HOURS = {"1d": 24, "6h": 6, "1h": 1}


class Drawn:
    """A set-up in which each feature is on or off by chance."""

    def __init__(self, seed, structure):
        self.random = np.random.default_rng(seed)
        self.structure = get_structure(structure)
        step = str(self.random.choice(list(HOURS)))
        self.step, self.ids = (
            timedelta(hours=HOURS[step]),
            list("abc")[: self.random.integers(1, 4)],
        )
        self.weather = self._weather()
        self.external = self.chance(0.3)
        self.config = {
            "structure": self.structure.name,
            "time_step": step,
            "warmup": 0,
            "forcing": "external" if self.external else self.write_forcing(),
            "start": self.time(0),
            "end": self.time(STEPS - 1),
            "parameters": self._parameters(4),
            "changes": [self._change() for _ in range(self.random.integers(0, 5))],
            "subbasins": [self._subbasin(number) for number in range(len(self.ids))],
        }
        self.compared = ["qcom", "storage", "updates", "tmean"]
        if self.structure.chemistry and self.chance(0.6):
            self.config["chemistry"] = {"tracers": {"cl": {"precipitation": 2}}, "max_pulses": 6}
            self.config["chemistry"]["clake"] = list(range(40, 100, 5))
            self.config["chemistry"] |= {"acidification": True, "precipitation_ph": 4.4}
            self.compared += ["ph", "cl", "age"]
        if "tnorm" in self.structure.by_name:
            self.config |= {"monthly_tas": list(range(-6, 6))}
            self.config["parameters"]["cet"] = 0.1
        if not self.external and self.chance(0.4):
            self.config["spin_up"] = {"repeats": 2, "period": [self.time(3), self.time(30)]}
        self.carried = "pcorr"  # the parameter that a restart file has as changed
        self.first = self._restart() if self.chance(0.5) else 0

    def chance(self, share):
        return self.random.random() < share

    def time(self, index):
        return str(START + int(index) * self.step)

    def _weather(self):
        random, shape = self.random, (STEPS, len(self.ids))
        weather = {
            "pr": random.gamma(0.6, 15, shape) * (random.random(shape) < 0.6),
            "tas": random.normal(2, 6, shape),
            "pet": random.uniform(0, 4, shape),
        }
        return weather | ({"qlat": random.normal(0, 0.2, shape)} if self.chance(0.4) else {})

    def write_forcing(self, path="forcing.nc", **more):
        units = {"pr": "mm d-1", "tas": "degC", "pet": "mm d-1", "qlat": "m3 s-1", "qobs": "mm d-1"}
        series = {name: (x, units[name]) for name, x in (self.weather | more).items()}
        hours = np.arange(STEPS) * (self.step / timedelta(hours=1))
        return write_netcdf(series, path, self.ids, hours, f"hours since {START}")

    def _parameters(self, count):
        usual = [self.structure.by_name.get(n) for n in (*self.structure.calibrated, "icmax")]
        usual = [variable for variable in usual if variable and variable.role is Role.PARAMETER]
        drawn = self.random.choice(len(usual), count, replace=False)
        return {usual[n].name: self.random.uniform(*usual[n].calibration[:2]) for n in drawn}

    def _subbasin(self, number):
        entry = {"id": self.ids[number], "area": self.random.uniform(5, 80), "elevation": 300}
        if number + 1 < len(self.ids):
            entry |= {"downstream": self.ids[self.random.integers(number + 1, len(self.ids))]}
            entry["lag"] = self.random.uniform(0, 1.5)
        if self.chance(0.4):
            entry["bands"] = [{"elevation": z, "fraction": 0.5} for z in (100, 500)]
        return entry | {"lake": 0.1 * self.chance(0.4), "forest": 0.4 * self.chance(0.5)}

    def _change(self):
        index, kind = self.random.integers(0, STEPS), self.random.integers(0, 3)
        change = {"date": self.time(index)} | ({"subbasin": "a"} if self.chance(0.5) else {})
        if kind == 0:
            return change | self._parameters(2)
        if kind == 1:
            return change | {"until": self.time(index + 3), "pfejk": 4, "tfejk": 1, "qlat": 0.3}
        states = [v for v in self.structure.water if v.role is Role.STATE]
        return change | {states[self.random.integers(len(states))].name: 2.5}

    def _restart(self):
        """From a run in which a parameter was set. Returns the step at which this one begins."""
        earlier, (name, number) = Model(self.config), self._parameters(1).popitem()
        earlier[name], self.carried = number, name
        self.drive(earlier, range(7))
        earlier.save_state("first.nc")
        if self.chance(0.3):
            self.config["initial_state"] = {"from": "first.nc"}
            return 0
        self.config |= {"initial_state": "first.nc", "start": None}
        return 7

    def given(self, index):
        """What a coupler sets before a step. It sets `qlat` only now and then."""
        names = ["pr", "tas", "pet", *(["qlat"] if index in QLAT_SET_AT else [])]
        return {n: self.weather[n][index] for n in names if self.external and n in self.weather}

    def expected_qlat(self, steps):
        """By the manual: files or the held value, then dated additions, then a value just set."""
        held, rows = np.zeros(len(self.ids)), []
        for index in range(steps.stop):
            added = np.zeros(len(self.ids))
            for change in self.config["changes"]:
                if "qlat" in change and change["date"] <= self.time(index) <= change["until"]:
                    added[: 1 if "subbasin" in change else None] += change["qlat"]
            if not self.external and "qlat" in self.weather:
                held = self.weather["qlat"][index]
            if "qlat" in self.given(index):
                held, added = self.weather["qlat"][index], 0
            rows.append(held + added)
        return rows[steps.start :]

    def drive(self, model, steps):
        """(step, name, subbasin), for a `Model` or an `Ensemble` of one."""
        rows = []
        for index in steps:
            for name, values in self.given(index).items():
                model[name] = values if isinstance(model, Model) else [values]
            model.step()
            rows.append([model[name].ravel() for name in self.compared])
        return np.array(rows)


def check_all_ways(drawn):
    steps = range(drawn.first, STEPS)
    expected = drawn.drive(Model(drawn.config), steps)
    assert np.isfinite(expected).all()
    cut = int(drawn.random.integers(steps.start, STEPS))

    through_the_bmi(drawn, steps, expected)
    forcing_in_its_order(drawn, steps)
    close(drawn.drive(Ensemble(drawn.config, members=1), steps), expected)
    stopped_and_resumed(drawn, cut, expected)
    in_a_filter(drawn, cut, expected[:, 0])
    if not drawn.external:
        whole = run(drawn.config, variables=[*drawn.compared, "runoff"])
        assert_array_equal(np.stack([whole[name] for name in drawn.compared], axis=1), expected)
        # Where only `qlat` feeds the river, no parameter has any effect, and that is refused.
        if whole.runoff.any() and expected[:, 0].any():
            calibrated(drawn, expected[:, 0])


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def through_the_bmi(drawn, steps, expected):
    bmi = started(drawn.config)
    for index, row in zip(steps, expected, strict=True):
        for name, values in drawn.given(index).items():
            bmi.set_value(name, values)
        bmi.update()
        assert_array_equal([value(bmi, name) for name in drawn.compared], row)


def forcing_in_its_order(drawn, steps):
    model, used = Model(drawn.config), []
    for index in steps:
        for name, values in drawn.given(index).items():
            model[name] = values
        used.append(model["qlat"])
        model.step()
    close(used, drawn.expected_qlat(steps))


def stopped_and_resumed(drawn, cut, expected):
    model = Model(drawn.config)
    drawn.drive(model, range(drawn.first, cut))
    model.save_state("cut.nc")
    resumed = Model(drawn.config | {"initial_state": "cut.nc", "start": None})
    assert_array_equal(drawn.drive(resumed, range(cut, STEPS)), expected[cut - drawn.first :])


def in_a_filter(drawn, cut, flows):
    """The open loop up to a saved state, then in a forecast past the end, and then resumed."""
    parameters = [variable.name for variable in drawn.structure.with_role(Role.PARAMETER)]
    dated = [name for change in drawn.config["changes"] for name in change]
    estimated = [name for name in dated if name in parameters][:1]
    settings = {"members": 4, "parameters": estimated or None}
    settings["method"] = "particle" if drawn.chance(0.4) else "enkf"

    def open_loop(river, steps):
        readings = ({"qcom": {"a": 1.2 * flows[n - drawn.first, 0]}} for n in steps)
        taken = map(river.step, readings, map(drawn.given, steps))
        return np.reshape([step["qcom_open_loop"] for step in taken], (-1, len(drawn.ids)))

    short = drawn.config | {"end": drawn.time(max(cut - 1, drawn.first))}
    river = Assimilator(short, **settings)
    before, after = np.split(flows, [cut - drawn.first])
    close(open_loop(river, range(drawn.first, cut)), before)
    true_weather = {name: drawn.weather[name][cut:] for name in ("pr", "tas", "pet")}
    # A forecast knows nothing of a `qlat` that a coupler is yet to set.
    unset = next((n for n in range(cut, STEPS) if "qlat" in drawn.given(n)), STEPS) - cut
    close(river.forecast(None, [true_weather]).qcom_open_loop[:unset], after[:unset])

    river.save_state("filter.nc")
    resumed = Assimilator(drawn.config, state="filter.nc", **settings)
    close(open_loop(resumed, range(cut, STEPS)), after)
    whole = Assimilator(drawn.config, **settings)
    open_loop(whole, range(drawn.first, STEPS))
    assert_array_equal(resumed["qcom"], whole["qcom"])
    assert abs(whole["balance_error"]).max() < 1e-6


def calibrated(drawn, flows):
    observed = np.full((STEPS, len(drawn.ids)), np.nan)
    observed[drawn.first :] = flows * drawn.random.uniform(0.5, 1.5, flows.shape)
    observed += drawn.random.uniform(0, 0.1, observed.shape)
    config = drawn.config | {"forcing": drawn.write_forcing("gauged.nc", qobs=observed)}
    varied = {"ecorr", "pcorr", "maxbas", drawn.carried}
    varied |= {"fc"} & drawn.structure.by_name.keys()
    result = calibrate(config, parameters=sorted(varied), method="monte_carlo", runs=64)
    assert float(run(result.config).r2.mean()) == pytest.approx(result.objective, rel=1e-9)
