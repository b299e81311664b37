"""HBV-light's evap and t_mean files: a title, then one number on each line, without dates."""

import re

import numpy as np

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import Origin
from pulse_bmi.text.files import read_text
from .request import UNDATED, Candidate, ReadRequest

CYCLE_LENGTHS = (12, 365, 366)
_QUANTITIES = {"evap": "pet", "t_mean": "tnorm", "tmean": "tnorm", "temp": "tnorm"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?")


def read_series(path: Origin, wanted: ReadRequest) -> list[Candidate] | None:
    """None if this is not such a file."""
    quantity = (
        wanted.only if wanted.only in ("pet", "tnorm") else _QUANTITIES.get(path.stem.lower())
    )
    if quantity is None:
        return None
    lines = enumerate(read_text(path, 100, [], wanted.options.encoding).split("\n"), start=1)
    cells = [(number, cell) for number, line in lines if (cell := line.strip())]
    if cells and not _NUMBER.fullmatch(cells[0][1]):
        del cells[0]
    if not cells or not _NUMBER.fullmatch(cells[0][1]) or re.match(r"\d{6}", cells[0][1]):
        return None
    for number, cell in cells:
        if not _NUMBER.fullmatch(cell):
            raise PulseError(
                f"{path}, line {number}: {cell[:40]!r} is not a number. Give one per line."
            )
    item = "its long-term means" if quantity == "tnorm" else quantity
    wanted.ledger.meet(path, item)
    values = np.array([float(cell.replace(",", ".")) for _, cell in cells])
    offer = Candidate(path, quantity, quantity, UNDATED, values, (item,))
    return [offer] if wanted.match(quantity) else []
