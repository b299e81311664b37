"""The plugin as pymt stages it. Two tests need pymt itself, which is not on PyPI."""

from datetime import date
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ROOT,
    assert_mentions,
    blocks,
    ids_of,
    numbers,
    refusal,
    started,
    value,
    write_csv,
)
from model_metadata import ModelMetadata
from model_metadata.model_setup import FileSystemLoader

from pulse_bmi import Model, PulseWarning
from pulse_bmi.models import all_structures, folders

(PLUGIN,) = (entry.load() for entry in entry_points(group="pymt.plugins", name="Pulse"))


def staged(**settings):
    """What pymt's setup() and initialize() do."""
    metadata = ModelMetadata.from_obj(PLUGIN())
    defaults = {name: entry["value"]["default"] for name, entry in metadata.parameters.items()}
    FileSystemLoader(metadata.base).stage_all("staged", **(defaults | settings))
    return started(f"staged/{metadata.run['config_file']['path']}", PLUGIN)


@pytest.mark.parametrize("structure", folders())
def test_the_default_set_up_has_the_models_own_defaults(caplog, structure):
    assert Path(PLUGIN.METADATA).is_absolute()
    bmi = staged(forest=0.5, structure=structure)
    assert caplog.text == ""
    subbasins = [{"id": "a", "area": 100, "forest": 0.5}]
    forcing = "staged/synthetic_weather.csv"
    plain = Model({"structure": structure, "forcing": forcing, "subbasins": subbasins})
    for name in bmi.get_input_var_names():
        np.testing.assert_array_equal(value(bmi, name), plain[name], name)
    bmi.update_until(bmi.get_end_time())
    assert value(bmi, "discharge") == plain.run().discharge[-1] > 0


def test_arguments_of_any_usual_type_reach_the_model(tmp_path):
    forcing = tmp_path / write_csv({"pr": [1, 2, 3]}, 'väder "1": #2.csv')
    bmi = staged(
        forcing=forcing,
        start=date(2000, 1, 2),
        monthly_pet=np.arange(1, 13) / 4,
        subbasins=[{"id": "007", "area": 5, "forest": 0.5}],
        cmelt={"forest": 1, "open": np.float64(5)},
        csf=0.9,
        lzmin=None,
        k3=1e-5,
        lz=np.int64(4),
    )
    expected = {"pr": [2], "pet": [0.25], "cmelt": [1, 5], "csf": [0.9] * 2, "lzmin": [-9999]}
    expected |= {"k3": [1e-5], "lz": [4]}
    assert {name: value(bmi, name).tolist() for name in expected} == expected
    assert "parameters.fc" in refusal(staged, fc=-1)


def test_a_restart_through_setup(tmp_path):
    first = staged(save_state=tmp_path / "state.nc", end="2001-01-31")
    first.update_until(first.get_end_time())
    assert value(staged(initial_state=tmp_path / "state.nc"), "sp") == value(first, "sp") > 0
    with pytest.warns(PulseWarning, match="no use for sp"):
        staged(initial_state=tmp_path / "state.nc", sp=0.0)
    thawed = staged(initial_state={"from": tmp_path / "state.nc"}, sp=0.0)
    assert (value(thawed, "sp"), value(thawed, "lz")) == (0, value(first, "lz"))


def test_a_time_that_pymt_has_stepped_past_is_no_error():
    bmi = staged()
    bmi.update()
    bmi.update_until(43200.0)
    assert bmi.get_current_time() == 86400


def test_the_example_and_the_manual_in_the_real_pymt(script):
    pytest.importorskip("pymt.framework", reason="needs CSDMS's pymt")
    bmi = staged(area=250, forest=0.4, fc=180)
    bmi.update_until(240 * 86400.0)
    assert numbers(script("in_pymt.py"))[-1] == round(1000 * value(bmi, "discharge")[0], 1)
    for code in blocks(ROOT / "docs" / "guide" / "pymt.md", "python"):
        exec(code, {})


def test_chemistry_and_other_structures_can_be_staged():
    assert value(staged(chemistry="depth", aeqz=0.2), "aeqz") == 0.2
    assert value(staged(structure="hbv_light", settings={"cfmax": 4}), "cmelt") == 4
    assert value(staged(structure="hbv_light"), "fc") == 200


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"structure": "hbv_light", "fc": 111, "sm": 50}, {"fc": 111, "sm": 50, "lp": 1}),
        ({"structure": "hbv_light", "fc": 150.0, "beta": 2.0}, {"fc": 150, "beta": 2}),  # PULSE's
        ({"structure": "hbv_light", "perc": 3, "k1": 0.3, "suz": 4}, {"k_upper": 0.3, "suz": 4}),
        ({"structure": "nete", "cn": 61, "settings": "{pcorr: 2}"}, {"cn": 61, "pcorr": 2}),
        ({"structure": "PULSE", "fc": 111}, {"fc": 111}),
        ({"settings": {"fc": 111}, "beta": 3}, {"fc": 111, "beta": 3}),
        ({"initial_state": {"sm": 50}, "lz": 7}, {"sm": 50, "lz": 7}),
        ({"chemistry": "depth", "phlz": 5}, {"phlz": 5}),
    ],
)
def test_a_value_counts_in_any_structure_however_it_is_given(arguments, expected):
    bmi = staged(**arguments)
    assert {name: value(bmi, name)[0] for name in expected} == expected


def test_an_argument_without_effect_is_named(caplog):
    staged(structure="hbv_light", k3=5)
    assert "Not used by hbv_light/standard: k3." in caplog.text
    with pytest.warns(PulseWarning) as caught:
        staged(betta=3, subbasins=[{"id": "a", "area": 5}], lake=0.1)
    assert_mentions(str(caught[0].message), "setup()", "betta, lake.")
    assert "'fc' occurs twice" in refusal(staged, fc=1, settings={"fc": 2})


@pytest.mark.parametrize(
    "arguments", [*({"structure": s.name} for s in all_structures()), {"chemistry": "depth"}]
)
def test_the_names_that_pymt_keeps_from_before_initialize_serve_every_set_up(arguments):
    """It reads them all at a time between two steps, and interpolates no others."""
    kept, bmi = PLUGIN().get_output_var_names(), staged(**arguments)
    present = bmi.get_output_var_names()
    assert set(present) <= set(kept)
    for name in set(kept) - set(present):
        dest = np.empty(bmi.get_var_nbytes(name) // bmi.get_var_itemsize(name))
        assert np.isnan(bmi.get_value(name, dest)).all()
        assert len(dest) == bmi.get_grid_size(bmi.get_var_grid(name))
        assert PLUGIN().get_var_units(name) == bmi.get_var_units(name)
        assert "no variable" in refusal(bmi.set_value, name, np.zeros(len(dest)))
        assert "no variable" in refusal(bmi.get_value_ptr, name)


@pytest.mark.parametrize("structure", all_structures(), ids=lambda structure: structure.name)
def test_the_real_pymt_interpolates_every_structure(structure):
    pytest.importorskip("pymt.framework", reason="needs CSDMS's pymt")
    from pymt.models import Pulse

    model, bmi = Pulse(), staged(structure=structure.name, pcorr=2)
    model.initialize(*model.setup(structure=structure.name, pcorr=2))
    model.update_until(10.5, units="d")
    names = bmi.get_output_var_names()
    bmi.update_until(10 * 86400.0)
    before = {name: value(bmi, name) for name in names}
    bmi.update()
    for name in names:
        halfway = (before[name] + value(bmi, name)) / 2
        np.testing.assert_allclose(model.get_value(name, at=10.5 * 86400), halfway, atol=1e-12)
    assert ids_of(model.bmi) == ["catchment"]
