"""The result of a calibration, and the folder that it is written to."""

import re
from contextlib import suppress
from pathlib import Path

from pulse_bmi.config import Setup
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import job, remove
from pulse_bmi.output.files import write_figure, write_setup, write_table, write_text
from pulse_bmi.output.guard import Guard
from . import figures, pages
from .findings import Findings
from .journal import is_journal

JOURNAL = "progress.npz"
_ALWAYS = ("calibrated.yaml", "warnings.txt", "fit.png", "fit.html", "parameters.png", JOURNAL)
# How each table begins, by which an earlier calibration's is told from a user's own.
_TABLES = {
    "parameters": r"parameter,value,.*start,low,high,units\n",
    "criteria": r"period,gauge,n_obs,",
    "series": r"period,gauge,time,observed,computed",
    "correlations": r"parameter,([^,\n]+).*\n\1,",
    "samples": r"rank,.*,objective,kept\n",
}
_ONLY_FROM = {"correlations": "gml", "samples": "monte_carlo"}


class Calibrated(Findings):
    """The parameters that `calibrate` found, and their fit.

    Attributes
    ----------
    config : dict
        The set-up with the best values, which runs from any folder.
    objective : float
        Over the calibration period. More is better, and 1 is perfect.
    runs : int
        How often the model was run.
    parameters : pandas.DataFrame
        By parameter: its value, its start, its bounds, and what the method adds.
    criteria : pandas.DataFrame
        Every criterion of fit, by period and gauge.
    series : pandas.DataFrame
        By period, gauge and time: observed, computed, and any band.
    notes, warnings : list of str
        What had to be assumed, and what to look into.
    correlations : pandas.DataFrame or None
        Of the parameters, from ``gml``.
    samples : pandas.DataFrame or None
        All that ``monte_carlo`` tried, the best first.
    """

    @job
    def write(self, folder: Path) -> None:
        """Write the files that `calibrate` writes when it is given an ``output``.

        Parameters
        ----------
        folder : pathlib.Path
            The folder to write to.
        """
        check_folder(self.setup, folder, self.config["calibration"].get("method"))
        write_setup(folder / "calibrated.yaml", self.config)
        write_text(folder / "warnings.txt", "".join(f"{line}\n" for line in self.warnings))
        for name in _TABLES:
            if (table := getattr(self, name)) is not None:
                write_table(folder / f"{name}.csv", table)
            elif _is_ours(folder, name):  # an earlier method's would mislead
                remove(folder / f"{name}.csv")
        write_figure(folder / "fit.png", figures.fit(self))
        parameters = figures.parameters(self)
        write_figure(folder / "parameters.png", parameters)
        write_text(folder / "fit.html", pages.calibration_page(self, parameters))


def files_of(method: str | None) -> list[str]:
    """Return the names of the files that a calibration by this method writes."""
    tables = [f"{name}.csv" for name in _TABLES if _ONLY_FROM.get(name, method) == method]
    return [*_ALWAYS, *tables]


def files_in(folder: Path) -> list[Path]:
    """Return the files that an earlier calibration, by any method, may have left in a folder."""
    tables = [f"{name}.csv" for name in _TABLES if _is_ours(folder, name)]
    return [folder / name for name in (*_ALWAYS, *tables)]


def check_folder(setup: Setup, folder: Path, method: str | None) -> None:
    """Find before the work, not after it, that its files cannot be written."""
    names = files_of(method)
    Guard(setup).folder(folder, names)
    foreign = [f"{name}.csv" for name in _TABLES if not _is_ours(folder, name)]
    if not is_journal(folder / JOURNAL):
        foreign.append(JOURNAL)
    for path in (folder / name for name in foreign if name in names):
        if path.exists():
            raise PulseError(
                f"{path}: exists, and is not from a calibration. Choose another folder."
            )


def _is_ours(folder: Path, table: str) -> bool:
    """Return whether the folder has this table as a calibration writes it."""
    with (
        suppress(OSError),
        (folder / f"{table}.csv").open(encoding="utf-8", errors="replace") as file,
    ):
        return bool(re.match(_TABLES[table], file.read(2**17)))
    return False
