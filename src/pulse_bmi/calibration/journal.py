"""The scores of a search so far, kept on disk so that it can be resumed.

A search is deterministic, so it resumes by starting again and looking its scores up.
"""

import hashlib
import time
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from pulse_bmi._version import SOFTWARE
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import independently, remove, replacing
from pulse_bmi.runtime import Weights
from pulse_bmi.variables import Floats
from .problem import Problem

FORMAT_VERSION = 1
_SAVE_EVERY_SECONDS = 3.0


class Journal:
    """Scores points of the unit cube, or recalls the scores that the same parameters had before."""

    def __init__(self, problem: Problem, path: Path | None) -> None:
        self._problem, self._path = problem, path
        self._scores = _read(path) if path else {}
        self._salt, self._saved_at, self.recalled = b"", time.monotonic(), 0

    def __call__(self, unit: Floats) -> Floats:
        return self.parts(unit, [self._problem.weights])[:, 0]

    def parts(self, unit: Floats, parts: Sequence[Weights]) -> Floats:
        """Return the merits as (point, part), for parts of the objective with their own weights."""
        problem, points = self._problem, self._problem.space.from_unit(unit)
        if not self._salt:  # always computed: if the data differ, no key will match
            scores = problem.parts(points, parts)
            config = problem.inputs.setup.config.model_dump(exclude={"calibration"})
            asked = config, problem.space.labels, problem.settings.objective, problem.target.steps
            self._salt = hashlib.sha256(scores.tobytes() + repr(asked).encode()).digest()
            return scores
        key = hashlib.sha256(self._salt + points.tobytes()).hexdigest()[:24]
        if key in self._scores:
            self.recalled += len(points)
            problem.expected_runs -= len(points)
        else:
            self._scores[key] = problem.parts(points, parts).ravel()
            if time.monotonic() - self._saved_at > _SAVE_EVERY_SECONDS:
                self.save()
        return self._scores[key].reshape(len(points), len(parts))

    def save(self) -> None:
        """Write the scores at once, so that they outlast a job that fails."""
        if self._path and self._scores:
            independently(self._write, self._path)
        self._saved_at = time.monotonic()

    def _write(self, path: Path) -> None:
        keys, parts = list(self._scores), list(self._scores.values())
        ends, scores = np.cumsum(list(map(len, parts))), np.concatenate(parts)
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file, version=FORMAT_VERSION, keys=keys, ends=ends, scores=scores, source=SOFTWARE
            )


@contextmanager
def journal(problem: Problem, path: Path | None) -> Iterator[Journal]:
    """Give a `Journal`, whose file stays until the job has published its results."""
    scores = Journal(problem, path)
    try:
        yield scores
        scores.save()
    except BaseException:
        with suppress(PulseError):  # which would hide the first cause
            scores.save()
        raise
    if path:
        remove(path)


def is_journal(path: Path) -> bool:
    """Return whether a file is a journal, even a damaged one, by the name of its first array."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(41)[30:] == b"version.npy"
    return False


def _read(path: Path) -> dict[str, Floats]:
    """Return a journal's scores, or none if it is absent or damaged, which only costs time."""
    unreadable = (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as raw, np.load(raw, allow_pickle=False) as file:
        if file["version"] == FORMAT_VERSION:
            parts = np.split(file["scores"], file["ends"][:-1])
            return dict(zip(file["keys"].tolist(), parts, strict=True))
    return {}
