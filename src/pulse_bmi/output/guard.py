"""The one check, before a job starts, that it will write over nothing that it needs."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import combinations, permutations
from pathlib import Path

from pulse_bmi.config import Setup
from pulse_bmi.config.schema import TIME
from pulse_bmi.config.setup import resolve
from pulse_bmi.errors import PulseError


class Guard:
    """Knows all the files that some set-ups read, and refuses to let their job write over them.

    `also` are further inputs. With `saves`, the job runs the set-ups in the order given, and writes
    their `save_state` as well.
    """

    def __init__(self, *setups: Setup, also: Iterable[Path] = (), saves: bool = False) -> None:
        inputs = set(also).union(*(setup.files for setup in setups))
        self._inputs = set(map(_identity, inputs))
        self._restart_files = {_identity(s.restart_file) for s in setups if s.restart_file}
        self._written: set[object] = set()
        restarting = [s for s in setups if saves and (s.config.save_state or s.restart_file)]
        self._states = list(map(_States, restarting))
        real_inputs = list(map(os.path.realpath, inputs)) if len(setups) > 1 else []
        for states in self._states:
            if states.path:
                for path in (states.path, *filter(states.may_save, real_inputs)):
                    self._refuse_input(Path(path))
        _check_shared_states(self._states)

    @property
    def is_chain(self) -> bool:
        """Whether a set-up may start from a restart file that another saves, so order matters."""
        return any(a.may_save(b.start) for a, b in permutations(self._states, 2))

    def reads(self, path: Path) -> bool:
        """Return whether a file is an input of the job, or a restart file that it starts from."""
        return _identity(path) in self._inputs or _identity(path) in self._restart_files

    def output(self, *paths: Path | None) -> None:
        """Check the files that the job will write, other than restart files."""
        for path in filter(None, paths):
            if _identity(path) in self._restart_files:
                raise PulseError(f"{path}: this is the run's restart file. Write elsewhere.")
            real = os.path.realpath(path)
            if any(states.may_save(real) for states in self._states):
                raise PulseError(f"{path}: save_state puts a restart file there. Write elsewhere.")
            self.state(path)

    def state(self, path: Path) -> None:
        """Check a restart file to write. It may replace the one that the run went on from."""
        self._refuse_input(path)
        if _identity(path) in self._written:
            raise PulseError(f"{path}: is asked for twice. The files need different names.")
        self._written.add(_identity(path))

    def folder(self, folder: Path, names: Iterable[str]) -> None:
        """Check the files that the job will write in a folder, and make the folder."""
        self.output(*(folder / name for name in names))
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise PulseError(f"{folder}: cannot be used as a folder ({error.strerror}).") from None

    def _refuse_input(self, path: Path) -> None:
        if _identity(path) in self._inputs:
            raise PulseError(f"{path}: this is an input of the run. Write elsewhere.")


class _States:
    """The real paths of the restart files that a set-up starts from and saves; empty for none."""

    def __init__(self, setup: Setup) -> None:
        self.setup, saved = setup, setup.config.save_state
        self.start = os.path.realpath(setup.restart_file) if setup.restart_file else ""
        self.path = os.path.realpath(resolve(setup.folder, saved.path)) if saved else ""
        any_time = rf"(\d+-\d\d-\d\d(T\d+)?|{re.escape(TIME)})"
        self._names = re.compile(re.escape(self.path).replace(re.escape(TIME), any_time))

    def may_save(self, path: str) -> bool:
        """Return whether `save_state` can give this path, at any time of any run."""
        return bool(path and self._names.fullmatch(path))

    def ends_before(self, other: "_States") -> bool:
        """Return whether the configured period ends on a day before the other's begins."""
        end, start = self.setup.config.end, other.setup.config.start
        return bool(end and start and str(end)[:10] < str(start)[:10])


def _check_shared_states(states: Sequence[_States]) -> None:
    """Refuse a set-up that would save over the restart file of one that runs before it."""
    for earlier, later in combinations(states, 2):
        if later.may_save(earlier.start) and not later.may_save(later.start):
            raise PulseError(
                f"{earlier.start}: {earlier.setup.name} starts from this restart file, and "
                f"{later.setup.name} would then save over it. Change their order or its name."
            )
        if not (earlier.may_save(later.path) or later.may_save(earlier.path)):
            continue
        is_in_turn = earlier.may_save(later.start)
        if TIME in earlier.path and TIME in later.path:  # the names differ if the periods do
            is_apart = earlier.ends_before(later) or later.ends_before(earlier)
            is_in_turn = is_apart or (is_in_turn and later.start != earlier.start)
        if not is_in_turn:
            raise PulseError(
                f"{later.path}: both {earlier.setup.name} and {later.setup.name} would save "
                "their state there. Give each a save_state of its own."
            )


def _identity(path: Path) -> object:
    """Return what identifies a file under any name: through a link, or in another case."""
    with suppress(OSError, ValueError):
        if (status := path.stat()).st_ino:  # which some network drives leave at 0
            return status.st_dev, status.st_ino
    return os.path.realpath(path)
