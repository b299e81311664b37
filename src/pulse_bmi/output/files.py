"""Text, tables and figures as files."""

import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pulse_bmi._version import SOFTWARE
from pulse_bmi.config.paths import entries_of, moved
from pulse_bmi.config.yaml_file import dump_yaml
from pulse_bmi.origins import InMemory
from pulse_bmi.text.table import as_text
from .atomic import job, replacing

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

VERSION_COMMENT = f"# Written by {SOFTWARE}\n"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@job
def write_setup(path: Path, config: dict[str, Any]) -> None:
    """Write a mapping from `with_paths` as YAML, and beside it any data that it has in memory."""
    for data in entries_of(config):
        if isinstance(data, InMemory) and not (path.parent / data.filename).exists():
            with replacing(path.parent / data.filename) as scratch:
                scratch.write_bytes(data.data)
    write_text(path, VERSION_COMMENT + dump_yaml(moved(copy.deepcopy(config), Path(), path.parent)))


def write_table(path: Path, table: "pandas.DataFrame", digits: str | None = "%.10g") -> None:
    """Write a table and its index as CSV, with no text that a spreadsheet takes for a formula."""
    table = table.reset_index()
    for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[column] = table[column].map(lambda x: as_text(x) if isinstance(x, str) else x)
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False, float_format=digits, encoding="utf-8")


def write_figure(path: Path, figure: "Figure") -> None:
    """Write a figure as PNG."""
    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", metadata={"Software": SOFTWARE})
