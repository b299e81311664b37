import numpy as np
import pytest
from helpers import ONE, TWO, assert_mentions, external, refusal, write

from pulse_bmi import Model

HEAD = "start: 2000-01-01\nend: 2000-01-31\nforcing: external\n"
BASE = HEAD + "subbasins:\n  - id: a\n    area: 5\n"  # six lines


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BASE + "paramters: {}", ["line 7", "paramters", "'parameters'"]),
        (BASE + "    forrest: 0.2", ["line 7", "subbasins[0].forrest", "'forest'"]),
        (BASE + "parameters:\n  fc: 100\n  betta: 2", ["line 9", "betta", "'beta'"]),
        (BASE + "parameters: {fc: -5}", ["line 7", "parameters.fc", "-5", "0.1 to 10000"]),
        (BASE + "parameters: {lzmin: 30}", ["lzmin", "at most 0"]),
        (BASE + "parameters: {fc: .nan}", ["fc", "expected a number"]),
        (BASE + "parameters: {fc: }", ["fc", "nothing"]),
        (BASE + "parameters: {fc: [1, 2]}", ["fc", "forest"]),
        (BASE + "parameters: {sm: 5}", ["sm", "unknown parameter"]),
        (BASE + "parameters: {k0: {forest: 5}}", ["k0", "one number"]),
        (BASE + "parameters: {cmelt: {forrest: 5}}", ["cmelt.forrest", "'forest'"]),
        (BASE + "parameters: {fc: 1, FC: 2}", ["parameters", "twice"]),
        (BASE + "    parameters: {lp: 1.5}", ["line 7", "subbasins[0].parameters.lp", "1.5"]),
        (BASE + "    lag: -1", ["line 7", "lag", "-1"]),
        (BASE + "initial_state: {sm: 151}", ["line 7", "sm", "fc", "150"]),
        (BASE + "initial_state: {sp: -1}", ["sp", "-1"]),
        (BASE + "    forest: 0.7\n    lake: 0.5", ["line 5", "subbasin a", "1.2"]),
        (BASE + "    forest: 0.3\n    open: 0.3", ["fractions", "0.6"]),
        (BASE + "    forest: 9", ["forest", "9", "1"]),
        (BASE + "    bands: [{elevation: 5, fraction: 0.8}]", ["line 7", "bands", "0.8"]),
        (BASE + "    bands: [{elevation: 5}]", ["bands[0]", "fraction or area"]),
        (BASE + "    downstream: a", ["cycle", "a and back to a"]),
        (BASE + "    downstream: bb\n  - {id: b, area: 1}", ["line 7", "'bb'", "'b'"]),
        (BASE + "  - {id: a, area: 1}", ["line 7", "duplicate id 'a'", "line 5"]),
        (BASE + "  - {id: b}", ["line 7", "area is missing"]),
        (BASE + "  - {id: b, area: 0}", ["subbasins[1].area"]),
        (BASE + "  - {id: b, area: 6 km2}", ["'6 km2'", "number"]),
        (BASE + "  - b", ["subbasins[1]", "mapping"]),
        (BASE + "time_step: 7h", ["time_step", "divide a day"]),
        (BASE + "time_step: 1", ["time_step", "15min"]),
        (BASE + "monthly_pet: [1, 2]", ["monthly_pet", "12"]),
        (BASE + "structure: puls", ["structure", "'pulse'"]),
        (BASE + "version: 2\nnovelty: 1", ["version", "Upgrade"]),
        (BASE + "output: {variables: [qcom, dischrge]}", ["variables[1]", "'discharge'"]),
        (BASE + "stations: {pr: {x: 0}}", ["stations.pr", "weight"]),
        (BASE + "stations: {rain: {x: 1}}", ["stations.rain", "unknown key"]),
        (BASE + "observations: {qcom: q.csv}", ["observations.qcom", "under forcing, as qobs"]),
        (
            BASE + "observations: {channel_exit_water_x-section__volume_flow_rate: q.csv}",
            ["under forcing, as qobs"],
        ),
        (BASE + "calibration: {parameters: {fc: {cover: forrest}}}", ["cover", "'forest'"]),
        (BASE + "end: 2000-02-01", ["line 7", "'end' occurs twice"]),
        (BASE.replace("2000-01-31", "1999-12-31"), ["line 2", "before the start"]),
        (BASE.replace("2000-01-31", "2000-02-31"), ["line 2", "not a date"]),
        (BASE.replace("2000-01-31", "01/02/2000"), ["line 2", "day or the month"]),
        (BASE.replace("2000-01-01", "2000-01-01 06:00"), ["start", "whole step"]),
        (BASE.replace("end: 2000-01-31", ""), ["external", "start and an end"]),
        (BASE.replace("external", "absent.nc"), ["absent.nc", "no such file"]),
        (BASE + "\tname: x", ["line 7", "not valid YAML"]),
        (BASE + "name: !!python/object/apply:os.getcwd []", ["not valid YAML"]),
        (BASE + "name: !!int x", ["not valid YAML"]),
        (HEAD, ["subbasins is missing"]),
        ("", ["forcing and subbasins"]),
        ("name: " + "[" * 30 + "]" * 30, ["nested deeper"]),
        ("name: " + "[" * 100_000, ["line 1", "nest"]),
        ("name: &a [*a]", ["its own anchor"]),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)),
            ["expands past"],
        ),
    ],
    ids=lambda case: case[-1] if isinstance(case, list) else "",
)
def test_an_error_names_place_and_cause(text, words):
    message = refusal(Model, write("bad.yaml", text))
    assert_mentions(message, "absent.nc" if "absent" in text else "bad.yaml", *words)
    assert "\n" not in message


def test_a_cycle_names_its_members_only():
    links = {"w": "x", "x": "y", "y": "z", "z": "x"}
    subbasins = [{"id": id, "area": 1, "downstream": to} for id, to in links.items()]
    assert "through x, y, z and back to x" in refusal(Model, external(subbasins))


def test_ids_stay_text():
    text = HEAD + "subbasins: [{id: 01031500, area: 1e1, downstream: no}, {id: no, area: 1}]"
    model = Model(write("ids.yaml", text))
    assert (model.subbasins, model["upstream_area"].tolist()) == (("01031500", "no"), [10, 11])


def test_anchors_case_and_empty_sections():
    text = HEAD + (
        "PARAMETERS:\nSubbasins:\n- &a {ID: a, Area: 2, parameters: {FC: 90}}\n- {<<: *a, ID: b}"
    )
    assert Model(write("setup.yaml", text))["fc"].tolist() == [90, 90]


def test_a_subbasin_overrides_the_catchment_which_overrides_the_defaults():
    own = {
        "parameters": {"cmelt": {"open": 6}, "fc": 80, "lzmin": None},
        "initial_state": {"lz": 2},
    }
    subbasins = [{**TWO[0], "forest": 0.5, "lag": 1, **own}, {**TWO[1], "forest": 0.5}]
    shared = {"cmelt": {"forest": 2.5}, "zlake": 500}
    model = Model(external(subbasins, parameters=shared, initial_state={"lz": 7}))
    expected = {
        "cmelt": [2.5, 6, 2.5, 3.5],
        "sm": [80, 80, 150, 150],
        "lzmin": [-9999, -30],
        "lag": [1, 0],
        "lz": [2, 7],
        "wlake": [500, 500],
    }
    assert {name: model[name].tolist() for name in expected} == expected


def test_bands_divide_the_land_and_give_the_mean_elevation():
    bands = [{"elevation": 900, "area": 5, "forest": 0}, {"elevation": 100, "area": 15}]
    model = Model(external([{"id": "a", "area": 20, "forest": 0.2, "lake": 0.2, "bands": bands}]))
    assert model["zone_area"] == pytest.approx([4, 3, 9])
    assert model["zone_elevation"].tolist() == [900, 100, 100]
    assert model["palt"] == model["talt"] == model["elevation"] == 300


def test_rounded_fractions_are_scaled_to_the_whole():
    subbasin = {**ONE[0], "forest": 0.333, "open": 0.333, "lake": 0.333}
    model = Model(external([subbasin]))
    assert model["zone_area"].sum() + 86.4 * model["lake"] == pytest.approx(86.4, rel=1e-14)


def test_a_station_elevation_without_a_subbasin_elevation_is_noted(caplog):
    Model(external(parameters={"palt": 400}))
    assert "subbasin a has no elevation" in caplog.text


def test_a_table_gives_the_same_as_inline_subbasins(tmp_path):
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    write(folder / "bands.csv", "id,elevation,area\n-,m,m^2\n1,100,1e6\n2,300,3e6\n")
    write(
        folder / "table.csv",
        "ID,downstream,area [ha],forest,bands,k0,cmelt:open,lz,lag\n"
        "007,12.0,400,0.5,bands.csv,170,5,3,0.5\n12,,100,,,,,,\n",
    )
    bands = [{"elevation": 100, "area": 1}, {"elevation": 300, "area": 3}]
    first = {"id": "007", "downstream": 12, "area": 4, "forest": 0.5, "bands": bands, "lag": 0.5}
    first |= {"parameters": {"k0": 170, "cmelt": {"open": 5}}, "initial_state": {"lz": 3}}
    inline = Model(external([first, {"id": 12, "area": 1}]))
    tabled = Model(write(folder / "setup.yaml", HEAD + "subbasins: table.csv"))
    assert tabled.subbasins == ("007", "12")
    for name in ("downstream", "zone_area", "zone_elevation", "k0", "cmelt", "lz", "lag"):
        np.testing.assert_allclose(tabled[name], inline[name], err_msg=name)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,area\na,1\n\nb,-1", ["line 4", "area", "-1"]),
        ("id,area,k0\na,1,-4", ["line 2", "k0", "-4"]),
        ("id,area\na,1\nb,big", ["line 3", "column area", "'big'"]),
        ("id,area\na,1\na,2", ["line 3", "duplicate id"]),
        ("id,area,downstream\na,1,c", ["line 2", "'c'"]),
        ("id,area,elevaton\na,1,3", ["elevaton", "'elevation'"]),
        ("id,area [kg]\na,1", ["'kg'", "km2"]),
        ("id,area,fc,fc:open\na,1,50,60", ["line 2", "another column"]),
        ("id,area\n", ["no rows"]),
        ("name,size\na,1", ["id and area"]),
    ],
)
def test_an_error_in_a_table_names_its_line(table, words):
    write("table.csv", table)
    assert_mentions(refusal(Model, external("table.csv")), "table.csv", *words)


def test_other_columns_are_noted_and_one_stray_byte_garbles_nothing(tmp_path, caplog):
    (tmp_path / "table.csv").write_bytes("id,area,Remarks\nWängi,1,".encode() + b"\xe9t\xe9")
    assert Model(external("table.csv")).subbasins == ("Wängi",)
    assert_mentions(caplog.text, "'Remarks' of table.csv is not used", "Windows-1252")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(21_000_000)
    assert "limit of 20 MB" in refusal(Model, "huge.yaml")
