"""The real eWaterCycle and ewatercycle-DA. `.ci/run` makes their environment."""

import random
import shutil
import sys
import warnings
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import MagicMock

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, VALLEY, blocks, disturbed_run, numbers, refusal, started

import pulse_bmi
from pulse_bmi.models import all_structures

if not find_spec("ewatercycle"):
    pytest.skip("needs eWaterCycle, in an environment of its own", allow_module_level=True)

# eWaterCycle imports ESMValTool, which only its generate() uses and pip cannot install.
for module in (
    *("esmvalcore", "esmvalcore.config", "esmvalcore.dataset", "esmvalcore.experimental"),
    *("esmvalcore.experimental.recipe", "esmvalcore.experimental.recipe_output"),
    *("esmvaltool", "esmvaltool.diag_scripts", "esmvaltool.diag_scripts.shared"),
):
    sys.modules.setdefault(module, MagicMock())

with warnings.catch_warnings(action="ignore"):
    from ewatercycle import CFG, models
    from ewatercycle import forcing as forcings
    from ewatercycle.base.parameter_set import ParameterSet
    from ewatercycle_DA import DA, utils
    from grpc4bmi.bmi_optionaldest import OptionalDestBmi
    from loopback import served

    from pulse_bmi.couplers.ewatercycle_bmi import EwatercycleBmi

pytestmark = pytest.mark.filterwarnings(
    "ignore:Model Pulse loaded not flagged",
    "ignore:Not running `config_specific_actions`",
    "ignore:the matrix subclass",
    "ignore:Conversion of an array with ndim > 0",  # why ewatercycle-DA needs numpy < 2.4
    "ignore::pulse_bmi.PulseWarning",
)


@pytest.fixture(autouse=True)
def _output_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(CFG, "output_dir", tmp_path)


@pytest.fixture
def caravan(data):
    return forcings.sources["CaravanForcing"].load(data / "netcdf" / "caravan_lamah")


@pytest.fixture
def rhine(data):
    return forcings.sources["LumpedMakkinkForcing"].load(data / "netcdf" / "era5_lumped_rhine")


@pytest.fixture
def network():
    config = Path(VALLEY)
    return ParameterSet(name="valley", directory=config.parent, config=config, target_model="pulse")


def running(settings=None, **sources):
    model = models.Pulse(**sources)
    model.initialize(model.setup(**settings or {})[0])
    return model


def totals(model, *names):
    sums = np.zeros(len(names))
    while model.time < model.end_time:
        sums += [model.get_value(name)[0] for name in names]
        model.update()
    return sums


def test_the_plugin_is_registered():
    assert models.sources["Pulse"] is models.Pulse
    assert models.Pulse().version == pulse_bmi.__version__
    assert dict(models.Pulse().parameters)["cmelt"] == {"forest": 2, "open": 3.5}


@pytest.mark.parametrize(
    ("name", "first", "last", "area"),
    [
        ("caravan", (1981, 8, 1), (2010, 9, 1), 200.05),
        ("rhine", (2000, 1, 1), (2003, 1, 1), 163_000),
    ],
)
def test_a_whole_run_on_real_forcing(request, name, first, last, area):
    forcing = request.getfixturevalue(name)
    model = running({"fc": np.float64(200), "lz": 5}, forcing=forcing)
    assert (model.start_time_as_datetime, model.end_time_as_datetime) == (
        datetime(*first),
        datetime(*last),
    )
    assert (dict(model.parameters)["fc"], model.get_value("fc"), model.get_value("lz")) == (
        200,
        200,
        5,
    )
    assert model.get_value("area") == pytest.approx(area, rel=0.01)  # the Rhine at Lobith

    expected = []
    for variable in ("pr", "evspsblpot"):
        with xr.open_dataset(forcing[variable]) as file:
            expected.append(file[variable].astype(float).clip(min=0).sum().item() * 86400)
    assert totals(model, "pr", "pet") == pytest.approx(expected)
    assert abs(model.get_value("balance_error")) < 1e-9 * expected[0]
    model.finalize()


def test_generic_forcing_gets_pet_from_temperature_or_radiation(rhine):
    (given,) = totals(running(forcing=rhine), "pet")
    for names, tolerance in ((["pr", "tas"], 0.15), (["pr", "tas", "rsds"], 0.002)):
        fields = rhine.model_dump() | {"filenames": {name: rhine.filenames[name] for name in names}}
        model = running(forcing=forcings.sources["GenericLumpedForcing"](**fields))
        assert totals(model, "pet") == pytest.approx(given, rel=tolerance)


def test_setup_takes_period_geometry_and_restart_files(caravan, tmp_path):
    settings = {"area": 50, "forest": 0.5, "end_time": "1981-12-31T00:00:00Z"}
    first = running(settings | {"save_state": "state.nc"}, forcing=caravan)
    totals(first)
    second = running(
        settings | {"initial_state": tmp_path / "state.nc", "end_time": "1982-06-30"},
        forcing=caravan,
    )
    assert second.time_as_isostr == first.time_as_isostr == "1982-01-01T00:00:00Z"
    assert second.get_value("sm").tolist() == first.get_value("sm").tolist()


def test_setup_refuses_bad_arguments_and_shares_no_folder(caravan):
    model = models.Pulse(forcing=caravan)
    assert "'beta'" in refusal(model.setup, betta=2)
    assert "parameters.fc" in refusal(model.setup, fc=-1)
    assert len({model.setup()[1] for _ in range(5)}) == 5


def test_without_a_shape_the_area_is_asked_for(rhine):
    model = models.Pulse(forcing=rhine.model_copy(update={"shape": None}))
    assert "area=" in refusal(model.setup)


def test_xarray_and_coordinates_on_a_network(network):
    model = running(parameter_set=network)
    model.update()
    flow = model.get_value_as_xarray("discharge")
    assert (flow.dims, flow.units, flow.time) == (
        ("time", "subbasin"),
        "m3 s-1",
        np.datetime64("2000-10-02"),
    )
    assert flow.sel(subbasin="lake").longitude == 13.19
    assert model.get_value_at_coords("discharge", [62.9], [13.2]) == flow.sel(subbasin="lake")

    model.set_value_at_coords("sp", [62.87], [13.1], np.array([12.0]))
    assert model.get_value_as_xarray("sp")[0, 5:9].values.tolist() == [12, 12, 0, 0]
    assert model.get_value_at_coords("fc", [62.87], [13.1]) == pytest.approx(0.9 * 200 + 0.1 * 140)
    assert "km from the nearest" in refusal(model.get_value_at_coords, "lz", [13.1], [62.87])


def test_nodes_are_named_by_the_model_that_runs(caravan):
    model = models.Pulse(forcing=caravan)
    model.setup()
    model.initialize(VALLEY)  # in place of the file that setup wrote
    ids = ["fell", "woods", "lake", "lowland"]
    assert model.get_value_as_xarray("lz").subbasin.values.tolist() == ids
    owners = model.get_value_as_xarray("sp").zone_subbasin.values.tolist()
    assert owners == np.repeat(ids, [5, 2, 2, 2]).tolist()


def test_the_container_takes_the_parameter_sets_of_the_local_model(network):
    image = "pulse-bmi:0.3.0"
    model = models.PulseContainer(parameter_set=network, bmi_image=image)
    assert model.parameter_set.config == network.config
    for wrong in ({"target_model": "wflow"}, {"supported_model_versions": {"9"}}):
        with pytest.raises(ValueError, match="Parameter set"):
            models.PulseContainer(parameter_set=network.model_copy(update=wrong), bmi_image=image)


def test_a_disturbed_run_has_the_bits_of_a_direct_one(caravan, network, monkeypatch):
    assert disturbed_run(running(parameter_set=network).bmi) == disturbed_run(started(VALLEY))

    # No container is started: the class is connected to the same server on loopback.
    with served(EwatercycleBmi()) as remote:
        connect = "ewatercycle.base.model.start_container"
        monkeypatch.setattr(connect, lambda **_: OptionalDestBmi(remote))
        model = models.PulseContainer(forcing=caravan, bmi_image="pulse-bmi:0.3.0")
        config, _ = model.setup(fc=200)
        model.initialize(config)
        assert disturbed_run(model.bmi) == disturbed_run(started(config))
        assert model.get_value_as_xarray("qcom").time == np.datetime64("1981-11-29")


@pytest.mark.parametrize("structure", [own.name for own in all_structures()])
def test_memory_names_carry_all_that_matters(network, structure):
    first, second = (
        running({"structure": structure, "pcorr": x, "talt": 200 * x}, parameter_set=network)
        for x in (1, 2)
    )
    for _ in range(200):
        first.update()
        second.update()
    for name in ("pcorr", "talt", *first.memory_names):
        second.set_value(name, first.get_value(name))
    for _ in range(60):
        first.update()
        second.update()
        assert second.get_value("discharge").tolist() == first.get_value("discharge").tolist()


def ensemble_of(forcing, method, hyperparameters):
    """Members that start far too wet, and a truth to observe."""
    random.seed(1)
    utils.rng = np.random.default_rng(1)
    common = {"maxbas": 2.5, "forest": 0.3}
    ensemble = DA.Ensemble(N=16)
    ensemble.setup()
    settings = [{**common, "lz": lz} for lz in np.linspace(10, 100, 16)]
    ensemble.initialize(["Pulse"] * 16, [forcing] * 16, settings)
    names = [*ensemble.ensemble_list[0].model.memory_names, "qcom"]
    ensemble.initialize_da_method(method, hyperparameters(names), names)
    return ensemble, running({**common, "lz": 20}, forcing=forcing)


@pytest.mark.parametrize("name", ["caravan", "rhine"])
@pytest.mark.parametrize("method", ["PF", "EnKF"])
def test_a_filter_draws_the_ensemble_to_the_truth(request, tmp_path, name, method):
    def hyperparameters(names):
        if method == "EnKF":
            return {"like_sigma_state_vector": 0.01, "observed_state_index": names.index("lz[0]")}
        return {"like_sigma_weights": 0.1, "like_sigma_state_vector": 0.01, "f_n_particles": 0.8}

    errors = {}
    for assimilate in (False, True):
        ensemble, truth = ensemble_of(request.getfixturevalue(name), method, hyperparameters)
        for _ in range(4):
            ensemble.update()
            truth.update()
            if assimilate:
                ensemble.assimilate(method, truth.get_value("qcom"), lambda z: z[-1], {}, None)
                analysis = ensemble.ensemble_method.new_state_vectors
                lz = ensemble.ensemble_list[0].variable_names.index("lz[0]")
                np.testing.assert_array_equal(ensemble.get_value("lz")[:, 0], analysis[:, lz])
        errors[assimilate] = abs(ensemble.get_value("lz").mean() - truth.get_value("lz")[0])
        ensemble.update()
        assert ensemble.get_value("updates").any() == assimilate
        assert abs(ensemble.get_value("balance_error")).max() < 1e-9
        ensemble.finalize()
    # Its EnKF does not subtract the ensemble mean properly, and so makes only small updates.
    assert errors[True] < errors[False] * (0.5 if method == "PF" else 1)
    assert len(list(tmp_path.iterdir())) == 2  # the folders of the two truths


def test_the_example_and_the_manual(script, rhine, caravan):
    output = script("in_ewatercycle.py", rhine.directory)
    assert "2000-12-31T00:00:00Z" in output
    assert 1000 < numbers(output)[0] < 5000  # the Rhine carries about 2,200 m3/s
    shutil.copytree(caravan.directory, "my-forcing")
    names = {}
    for code in blocks(ROOT / "docs" / "guide" / "ewatercycle.md", "python"):
        exec(code, names)


def test_gridded_forcing_is_averaged_over_the_shape(data, rhine):
    folder = data / "netcdf" / "era5_gridded_rhine"
    files = {path.name.split("_")[-2]: path.name for path in folder.iterdir()}
    fields = {"directory": folder, "filenames": files, "end_time": "2000-01-30T00:00:00Z"}
    gridded = forcings.sources["GenericDistributedForcing"](**rhine.model_dump() | fields)
    lumped = running({"end_time": fields["end_time"]}, forcing=rhine)
    assert totals(running(forcing=gridded), "pr") == pytest.approx(totals(lumped, "pr"), rel=0.02)
