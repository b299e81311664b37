"""Writing an imported set-up: all of its files, or none."""

import csv
import io
import textwrap
from pathlib import Path

from pulse_bmi._version import SOFTWARE
from pulse_bmi.config.yaml_file import dump_yaml
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_text
from pulse_bmi.text.table import as_text
from .convert import Imported
from .tables import Rows


@job
def write(imported: Imported, path: Path, force: bool) -> list[Path]:
    """Write the set-up with its tables beside it, and return their paths."""
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise PulseError(f"{path}: the name of a set-up must end in .yaml.")
    files = {path: _yaml(imported)}
    files |= {path.with_name(name): _csv(*table) for name, table in imported.tables.items()}
    for target in files:
        if target.exists() and not force:
            raise PulseError(f"{target}: exists. Choose another name, or replace it with --force.")
    for target, text in files.items():
        write_text(target, text)
    return list(files)


def _yaml(imported: Imported) -> str:
    """Return the set-up's text, with the notes above it and the unused parts below, as comments."""
    notes = [
        textwrap.fill(note, 96, initial_indent="- ", subsequent_indent="  ")
        for note in dict.fromkeys(imported.notes)
    ]
    head = [f"Written by {SOFTWARE}", "Imported from the files of the original PULSE program."]
    parts = [_comment("\n".join([*head, *notes]))]
    scalars = {key: x for key, x in imported.config.items() if not isinstance(x, dict | list)}
    parts.append(dump_yaml(scalars, compact=False))
    for key, value in imported.config.items():
        if key not in scalars:
            parts.append(dump_yaml({key: value}))
    parts += [
        _comment(f"Not used: {why}.\n{dump_yaml(settings)}") for why, settings in imported.unused
    ]
    return "\n".join(parts)


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in text.splitlines())


def _csv(headings: list[str], rows: Rows) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", *map(as_text, headings)])
    writer.writerows([day, *cells] for day, cells in rows.items())
    return text.getvalue()
