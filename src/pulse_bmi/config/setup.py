"""A checked set-up, and the paths in it."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pulse_bmi.errors import Remarks
from pulse_bmi.structure.base import Structure
from .forcing_schema import is_external
from .places import Places
from .schema import CONTINUE, WATER_FROM, Config
from .yaml_file import dump_with_rows


@dataclass(frozen=True)
class Setup:
    """A checked configuration, with its tables read in."""

    config: Config
    structure: Structure
    places: Places
    folder: Path  # what paths are relative to; absolute, since couplers change directory
    name: str
    written: str | None  # the file's text, if it holds the whole configuration
    files: set[Path]  # the files that it reads, as found on loading, but for its restart file
    notes: list[str]  # what had to be assumed, here or in the files that are read later
    warnings: list[str] = field(default_factory=list)  # about data that is unlikely to be right

    @property
    def external(self) -> bool:
        """Whether a coupler sets the forcing, so that no file is read for it."""
        return is_external(self.config.forcing.files)

    @property
    def continues(self) -> bool:
        """Whether the run goes on from a restart file, with its clock and its balance."""
        return CONTINUE in self.config.initial_state

    @property
    def restart_file(self) -> Path | None:
        """The restart file that the run starts from, if there is one."""
        state = self.config.initial_state
        path = state.get(CONTINUE) or state.get(WATER_FROM)
        return resolve(self.folder, path) if path else None

    @property
    def remarks(self) -> Remarks:
        return Remarks(self.notes, self.warnings)

    def note(self, text: str) -> None:
        self.remarks.note(text)

    @cached_property
    def text(self) -> str:
        """The configuration as YAML that needs no table beside it."""
        return self.written or dump_with_rows(
            self.config.model_dump(exclude_defaults=True), "subbasins"
        )


def resolve(folder: Path, path: str | os.PathLike[str]) -> Path:
    """Return a configured path as seen from a folder. A backslash separates, as on Windows."""
    return folder / os.path.expanduser(os.fspath(path).replace("\\", "/"))  # noqa: PTH111
