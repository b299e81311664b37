from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import HUPSEL, assert_mentions, invoke
from interrupts import files_in, interrupt, points_of
from legacy_samples import BAS, FILES, PAR, write_folder

from pulse_bmi import Model, __version__, legacy, run


def imported(*options, status=0, **changes):
    folder = write_folder({name.replace("_", "."): text for name, text in changes.items()})
    return invoke("import", folder, "-o", "new/lakes.yaml", *options, status=status)


def config():
    return yaml.safe_load(Path("new/lakes.yaml").read_text(encoding="utf-8"))


def test_geometry_parameters_and_state():
    assert_mentions(imported(), "pcalt 0.1", "lzmin 25", "day before", "1999 to 2000", "--q-unit")
    model = Model("new/lakes.yaml")
    expected = {
        "downstream": [-1, 2, 0],
        "zone_area": [2, 1.2, 4.8, 1.2, 10],
        "elevation": [100, 300, 200],
        "pcalt": [10, 15, 0],
        "lzmin": [-9999, -25, 0],
        "csf": [0.7, 0.9, 0.7, 0.9, 0.9],
        "lp": [0.8] * 5,
        "wsteg": [10] * 3,
        "sm": [140, 140, 80, 60, 220],
        "sp": [12, 5, 0, 0, 0],
        "lz": [1, 2, 3],
        "wlake": [2600, 2500, 2500],
    }
    for name, values in expected.items():
        assert model[name] == pytest.approx(values), name
    assert (config()["name"], config()["parameters"]["k0"]) == ("TRE SJÖAR", 200)


def test_forcing_stations_and_dated_changes():
    imported()
    results = run(
        "new/lakes.yaml",
        variables=["pr", "tas", "pet", "qobs", "pfejk", "tfejk", "cmelt", "lzmin", "fc"],
    )
    assert results.time.values[[0, -1]].astype("M8[D]").tolist() == [
        date(1999, 12, 30),
        date(2000, 1, 3),
    ]
    assert results.pr[0].values.tolist() == [1, 4, 5]
    assert (results.tas[0, 0], results.pet[1, 0], results.pet[2, 0]) == (-2.5, 1.2, 0.1)
    np.testing.assert_array_equal(results.qobs[:, 0], [1.5, np.nan, 2, 2.5, 1.25])
    assert results.n_obs[0] == 3
    assert (results.pfejk[:, 1].values.tolist(), results.tfejk[2, 1]) == ([0, 0, 1.2, 0, 0], -0.5)
    assert results.cmelt[1:3].values.tolist() == [[2, 4, 2, 4, 4], [1.25, 4, 2, 4, 4]]
    assert results.lzmin[2:4].values.tolist() == [[-9999, -25, 0], [-40] * 3]
    assert results.fc.max() == 250  # the third change is listed but not switched on
    assert "# - {date: 2000-01-03, fc: 999.0}" in Path("new/lakes.yaml").read_text()


def test_the_other_unit_of_discharge():
    imported("--q-unit", "l/s")
    assert run("new/lakes.yaml").qobs[0, 0] == pytest.approx(0.015 * 86.4 / 20)


def test_the_sensitivity_plan_and_chemistry_are_kept():
    assert "no sample of KEM80.DAT" in imported()
    assert config()["sensitivity"] == {
        "criterion": "ph",
        "sweep": [
            {"parameter": "lp", "start": 0.5, "step": 0.1, "steps": 3, "subbasin": ["1", "3"]},
            {"parameter": "cmelt", "cover": "open", "start": 3, "step": 0.5, "steps": 2},
        ],
    }
    chemistry = config()["chemistry"]
    assert (chemistry["substance"], chemistry["clake"][5], config()["parameters"]["ctz"]) == (
        "calcium",
        50,
        0.1,
    )
    monthly = pd.read_csv(f"new/{chemistry['monthly_precipitation']}", index_col=0)
    np.testing.assert_array_equal(
        monthly.loc[["1999-12-01", "2000-01-01"], ["ph", "alk"]], [[5.1, np.nan], [4.6, -0.03]]
    )
    sample = pd.read_csv(f"new/{chemistry['samples']}", index_col=0).loc["2000-01-02"]
    np.testing.assert_array_equal(
        sample[["ph", "alkalinity [mg HCO3/l]", "calcium [mg/l]"]], [6.15, np.nan, 2.8]
    )


def test_an_imported_phmod_set_up_runs():
    imported()
    results = run("new/lakes.yaml")
    assert results.php[:, 0].values.tolist() == [5.1, 5.1, 4.6, 4.6, 4.6]
    assert results.phqobs[3, 0] == 6.15
    assert results.aeqobs[3, 0] == pytest.approx(2.8 / 20.04)  # EMNE is -6: calcium in meq/l
    assert results.aeqlake[0, 0] == pytest.approx(0.02, abs=0.001)
    assert np.isfinite(results.ph).all()


def test_qmod_gives_the_same_water_without_chemistry():
    imported()
    with_chemistry = run("new/lakes.yaml")
    imported("--force", BAS_DAT=BAS.replace("PHMOD 2", "PHMOD 1"))
    results = run("new/lakes.yaml")
    np.testing.assert_array_equal(results.discharge, with_chemistry.discharge)
    assert "chemistry" not in config()
    assert "notes" not in results.attrs


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"par_dat": None}, ["has no PAR.DAT"]),
        ({"UD_DAT": None}, ["UD.DAT", "updating"]),
        ({"par_dat": PAR.replace("fc 150 100", "fc 150 1OO")}, ["par.dat, line 15", "'1OO'"]),
        ({"par_dat": PAR.replace("area 4 6 10", "area 4 6")}, ["par.dat, line 8", "3 numbers"]),
        ({"par_dat": PAR.replace("hyps", "hips")}, ["line 7", "'hyps'"]),
        ({"par_dat": PAR[:600]}, ["par.dat"]),
        ({"BAS_DAT": BAS.replace("991229", "991228")}, ["TILL.DAT", "1999-12-28", "1999-12-29"]),
        ({"BAS_DAT": BAS.replace("991229", "991329")}, ["BAS.DAT, line 4", "991329"]),
        ({"BAS_DAT": BAS.replace("12)    3", "12)    13")}, ["line 6", "1 to 12"]),
        ({"BAS_DAT": BAS.replace("lzmin  ", "area   ")}, ["line 32", "'area'"]),
        ({"PTQ_DAT": FILES["PTQ.DAT"].replace("2 20 60", "2 20")}, ["PTQ.DAT, line 2"]),
        ({"PTQ_DAT": FILES["PTQ.DAT"].replace("991231", "991230")}, ["line 2", "twice"]),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(changes, words):
    assert_mentions(imported(status=1, **changes), *words)
    assert not Path("new").exists()


def test_files_that_exist_are_kept_and_a_set_up_that_cannot_run_is_reported():
    output = imported(BAS_DAT=BAS.replace("Last date                  000103", "Last date 000203"))
    assert_mentions(output, "does not run yet", "2000-02-03")
    assert "--force" in imported(status=1)
    assert config()["end"] == date(2000, 2, 3)


def test_the_thesis_files_give_the_set_up_that_they_describe(data):
    invoke(
        "import",
        str(data.parent / "legacy"),
        "-o",
        "hupsel.yaml",
        "--ptq",
        str(data / "hupsel_1982_1986" / "PTQ.DAT"),
    )
    by_hand = yaml.safe_load(Path(HUPSEL).read_text())
    by_hand |= {
        "start": "1983-04-01",
        "end": "1984-03-31",
        "forcing": data / "hupsel_1982_1986/daily.csv",
    }
    by_hand["parameters"] |= {"palt": 10, "talt": 10}
    np.testing.assert_allclose(run("hupsel.yaml").qcom, run(by_hand).qcom, atol=1e-12)


def test_the_set_up_names_the_version_that_wrote_it():
    imported()
    text = Path("new/lakes.yaml").read_text(encoding="utf-8")
    assert text.startswith(f"# Written by pulse-bmi {__version__}\n")


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_an_interrupted_import_leaves_all_the_old_files(error):
    converted = legacy.convert(Path(write_folder({})), "lakes", None, None)

    def write():
        return legacy.write(converted, Path("new/lakes.yaml"), force=True)

    paths, new = write(), files_in("new")
    old = dict.fromkeys(new, b"old")
    assert len(paths) > 1
    for point in points_of(write, "legacy/output.py output/files.py"):
        for path in paths:
            path.write_bytes(b"old")
        assert interrupt(write, point, error)
        assert files_in("new") == old, point
