"""Truncated, empty or garbled input gives a PulseError: never a crash, never a wrong number."""

import json
import shutil
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import HUPSEL, ONE, ROOT, external, refusal, write
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_samples import FILES, write_folder

from pulse_bmi import Model, PulseError, legacy, run
from pulse_bmi.forcing.shapes import read_outlines
from pulse_bmi.text.dates import parse_times
from pulse_bmi.text.numbers import read_numbers
from pulse_bmi.text.table import read_table

MANY = settings(max_examples=4 * settings().max_examples)
TABLE = "".join((ROOT / "config" / "hupsel_1983.csv").read_text().splitlines(keepends=True)[1:12])
JUNK = st.sampled_from(
    [*"\n\r\t ,;:|-.\"'#&*[]{}!%/0159eé²\0", "nan", "inf", "1e999", "9" * 30, "<<", "null", "\n\n"]
)
POLYGON = json.dumps({"type": "Polygon", "coordinates": [[[0, 0], [0, 1], [1, 1], [0, 0]]]})


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(text)))
        removed = draw(st.sampled_from([0, 1, 1, 2, 10, len(text)]))
        text = text[:place] + draw(st.just("") | JUNK) + text[place + removed :]
    return text


def forced(forcing):
    return run({"forcing": forcing, "subbasins": ONE, "monthly_pet": [1] * 12})


READERS = {
    "forcing.csv": (TABLE, lambda: forced("forcing.csv")),
    "PTQ.DAT": (FILES["PTQ.DAT"], lambda: forced({"files": "PTQ.DAT", "basin": "1"})),
    "evap.txt": (
        "title\n" + "1.5\n" * 12,
        lambda: run({"forcing": ["hupsel_1983.csv", "evap.txt"], "subbasins": ONE}),
    ),
    "setup.yaml": (Path(HUPSEL).read_text().split("\nversion: 1\n")[1], lambda: run("setup.yaml")),
    "table.csv": (
        "id,downstream,area [km2],forest,fc,cmelt:open\n007,b,5.5,0.25,120,3\nb,,7,0,,\n",
        lambda: Model(external("table.csv")),
    ),
    "changes.csv": (
        "date,until,subbasin,P,k0\n2000-01-14,2000-01-15,a,1.5,\n2000-01-21,,a,,120.5\n",
        lambda: Model(external(changes="changes.csv")),
    ),
    "GeoData.txt": (
        "SUBID\tMAINDOWN\tAREA\tSLC_1\tLAKE_DEPTH\n1\t2\t5e6\t0.1\t3\n2\t0\t1e6\t0\t0\n",
        lambda: Model(external("GeoData.txt")),
    ),
    "shape.geojson": (POLYGON, lambda: read_outlines(Path("shape.geojson"), ["a"])),
}


@pytest.mark.parametrize("name", READERS)
@MANY
@given(st.data())
def test_garbled_files_do_not_crash(name, data):
    text, read = READERS[name]
    shutil.copy(ROOT / "config" / "hupsel_1983.csv", ".")
    write("GeoClass.txt", "1 1 1 0 0 0 1 2\n")
    write(name, data.draw(damaged(text)))
    with suppress(PulseError), warnings.catch_warnings(action="ignore", category=UserWarning):
        read()


@pytest.mark.parametrize("name", READERS)
def test_the_undamaged_files_are_read_and_empty_ones_refused(name):
    text, read = READERS[name]
    shutil.copy(ROOT / "config" / "hupsel_1983.csv", ".")
    write("GeoClass.txt", "1 1 1 0 0 0 1 2\n")
    write(name, text)
    read()
    write(name, "")
    assert name in refusal(read)


@MANY
@given(st.sampled_from(list(FILES)), st.data())
@pytest.mark.slow
def test_garbled_legacy_files_do_not_crash(name, data):
    folder = write_folder({name: data.draw(damaged(FILES[name]))})
    with suppress(PulseError):
        legacy.write(legacy.convert(Path(folder), "new", None, None), Path("new.yaml"), force=True)
        Model("new.yaml")


def test_a_table_cut_anywhere_gives_the_right_numbers_or_says_so():
    whole, read = forced(write("whole.csv", TABLE)), 0
    for length in range(len(TABLE)):
        with suppress(PulseError):
            part = forced(write("part.csv", TABLE[:length]))
            read += 1
            same = all(
                name in part and np.array_equal(part[name], whole[name][: part.sizes["time"]])
                for name in ("pr", "tas", "qobs")
            )
            assert same or "Check that it is whole" in part.attrs["notes"]
    assert read > 10


def test_a_number_cut_in_two_is_refused_where_the_others_are_padded():
    rows = "date,pr\n" + "".join(f"2000-01-0{day},{day / 4:.2f}\n" for day in range(1, 8))
    assert forced(write("whole.csv", rows[:-1])).pr[-1] == 1.75
    assert "cut short" in refusal(forced, write("part.csv", rows[:-2]))


@MANY
@given(
    st.lists(st.floats(-1e7, 1e7).map(lambda x: round(x, 2)), min_size=1, max_size=6),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.booleans(),
)
def test_numbers_survive_any_decimal_mark_and_grouping(values, marks, grouped):
    cells = [
        format(x, ",.2f" if grouped else ".2f").translate(str.maketrans(".,", marks))
        for x in values
    ]
    table = read_table(
        Path(write("t.csv", "\n".join(["a;b", *(f"x1;{cell}" for cell in cells), ""]))),
        bool,
        "",
        [],
    )
    assert read_numbers(table, table.columns[1:])[0].tolist() == values


@MANY
@given(
    st.datetimes(pd.Timestamp("1700"), pd.Timestamp("2200")),
    st.integers(1, 40),
    st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y", "%m-%d-%Y %I:%M %p"]
    ),
)
def test_dates_are_read_right_or_called_ambiguous(first, count, layout):
    days = pd.date_range(first.date(), periods=count)
    try:
        assert parse_times(list(days.strftime(layout))) == list(days)
    except ValueError as error:
        assert "day or the month first" in str(error)
        assert days.day.max() <= 12


def test_input_past_the_limits_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101_000_000)
    assert "limit of 100 MB" in refusal(forced, "huge.csv")
    with (
        zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a", "w") as member,
    ):
        for _ in range(301):
            member.write(bytes(1_000_000))
    assert "limit of 300 MB" in refusal(forced, "bomb.xlsx")
    assert "cannot be read" in refusal(
        read_outlines, Path(write("deep.json", "[" * 100_000)), ["a"]
    )
