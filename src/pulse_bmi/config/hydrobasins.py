"""Subbasins from an attribute table of HydroBASINS, or of HydroATLAS, which extends it."""

import numpy as np

from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.text.columns import Table
from pulse_bmi.text.numbers import read_numbers

# HydroATLAS's means over a subbasin: our key, and the factor to its unit.
_ATLAS = {"ele_mt_sav": ("elevation", 1.0), "for_pc_sse": ("forest", 0.01)}
_PLACE = {"lon": ("lon", 1.0), "lat": ("lat", 1.0)}
_SINK = 2  # in ENDO. Its NEXT_DOWN is a link on the map that carries no water


def subbasins_of(table: Table, remarks: Remarks) -> list[dict[str, object]]:
    """Return an entry for each row, and warn if land upstream is missing from the table."""
    ids, links = table.find("hybas_id"), table.find("next_down")
    copied = {"sub_area": ("area", 1.0), **_ATLAS, **_PLACE}
    columns = [column for column in table.columns if column.name in (*copied, "up_area", "endo")]
    numbers = dict(zip((c.name for c in columns), read_numbers(table, columns), strict=True))
    if not ids or not links or "sub_area" not in numbers:
        raise PulseError(f"{table.path}: needs the columns HYBAS_ID, NEXT_DOWN and SUB_AREA.")

    known, sinks = set(ids.cells), numbers.get("endo", np.zeros(len(ids.cells))) == _SINK
    entries: list[dict[str, object]] = [
        {"id": id, "downstream": link if link in known and not sink else None}
        for id, link, sink in zip(ids.cells, links.cells, sinks, strict=True)
    ]
    for name in copied.keys() & numbers.keys():
        key, factor = copied[name]
        for entry, value in zip(entries, (numbers[name] * factor).tolist(), strict=True):
            entry[key] = value
    others = [c.heading for c in table.columns if c.name not in (*numbers, ids.name, links.name)]
    note = (
        f"{table.path.name} is read as HydroBASINS. A subbasin that drains out of it is an outlet."
    )
    remarks.note(f"{note} Not used: {listing(others, most=40)}." if others else note)
    if "up_area" in numbers:
        outlets = np.array([entry["downstream"] is None for entry in entries])
        published, found = numbers["up_area"][outlets].sum(), numbers["sub_area"].sum()
        if found < 0.98 * published:
            remarks.warn(
                f"{table.path.name} has {found:,.0f} km2 of the {published:,.0f} that UP_AREA "
                "gives for its outlets. Add the subbasins upstream, or their inflow as qlat."
            )
    return entries
