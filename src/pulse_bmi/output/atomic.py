"""Writing a file whole or not at all, and all the files of a job together or none of them."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import partial, wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from pulse_bmi.errors import OUT_OF_MEMORY, PulseError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class WriteError(PulseError):
    """A file could not be written, as on a full disk."""


class _Draft:
    """A file that is written under a hidden name beside its place, and moved there later."""

    def __init__(self, path: Path, is_restart: bool = False, is_removal: bool = False) -> None:
        self.path, self.is_restart, self._is_removal = path, is_restart, is_removal
        hidden = f".{path.name[:100]}.{secrets.token_hex(4)}"
        self.scratch, self._backup = (path.with_name(hidden + end) for end in (".part", ".old"))
        self.is_ready = is_removal  # whether it is whole, and waits to be published
        self._is_published = False
        self._new_folders = [folder for folder in path.parents if not os.access(folder, os.F_OK)]

    def publish(self) -> None:
        """Take the old file's place, and keep that file under a hidden name until `clean_up`."""
        try:
            if self.path.exists():
                try:
                    os.link(self.path, self._backup)
                except OSError:  # some file systems have no links
                    shutil.copy2(self.path, self._backup)
            self.is_ready, self._is_published = False, True
            if self._is_removal:
                self.path.unlink(missing_ok=True)
            else:
                self.scratch.replace(self.path)
        except OSError as error:
            raise _not_written(self.path, error) from None

    def discard(self) -> None:
        """Remove the draft, and put the old file back if it has been replaced."""
        if self._is_published and not self.scratch.exists():
            if self._backup.exists():
                self._backup.replace(self.path)
            else:
                self.path.unlink(missing_ok=True)
        self.is_ready = self._is_published = False
        self.clean_up()
        with suppress(OSError):  # other files are in it
            for folder in self._new_folders:
                folder.rmdir()

    def clean_up(self) -> None:
        """Remove the hidden files."""
        for hidden in (self.scratch, self._backup):
            with suppress(OSError):
                hidden.unlink()


@dataclass
class _Job:
    """A job in progress."""

    drafts: list[_Draft]  # in the order of writing; shared with the jobs around and within it
    in_stages: bool
    latest: dict[Path, _Draft] = field(default_factory=dict)  # what it wrote itself, by place


_current: ContextVar[_Job | None] = ContextVar("job", default=None)


def job(
    function: Callable[Arguments, Result], in_stages: bool = False
) -> Callable[Arguments, Result]:
    """Make a function publish its files together when it returns, and none if it raises.

    The restart files come last. A job that another job calls becomes a part of that one.
    """

    @wraps(function)
    def whole(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        outer = _current.get()
        drafts = outer.drafts if outer else []
        first, is_final = len(drafts), False
        try:
            result = _call_in(_Job(drafts, in_stages), partial(function, *args, **kwargs))
            if outer is None or outer.in_stages:
                _publish(drafts[first:])
            if outer is None:
                is_final = True
                _clean_up(drafts)
        except BaseException as error:
            if isinstance(error, MemoryError) and outer is None:
                error.add_note(OUT_OF_MEMORY)
            if is_final:
                _clean_up(drafts)
            else:
                _discard(drafts[first:])
            raise
        return result

    return whole


def staged_job(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a `job` of a function that reads what it has written.

    Each file or inner job is published as it ends. If the function raises, all the old files
    come back.
    """
    return job(function, in_stages=True)


def independently(function: Callable[..., Result], *args: object) -> Result:
    """Call a function outside the present job, so that its files stay even if that job fails."""
    return _call_in(None, partial(function, *args))


@contextmanager
def replacing(path: Path, is_restart: bool = False) -> Iterator[Path]:
    """Give a scratch file that takes the place of `path` if the block ends well.

    In a `job` it does so when the job ends.
    """
    draft, current = _Draft(Path(os.path.realpath(path)), is_restart), _current.get()
    try:
        if current:
            current.drafts.append(draft)
        if draft.path.exists() and not draft.path.is_file():
            raise WriteError(f"{draft.path}: exists and is not a file. Give the name of a file.")
        draft.path.parent.mkdir(parents=True, exist_ok=True)
        draft.scratch.touch(exist_ok=False)
        yield draft.scratch
        draft.is_ready = True
        if current is None:
            draft.scratch.replace(draft.path)
        elif current.in_stages:
            draft.publish()
        else:
            if draft.path in current.latest:  # or a state that is saved daily would fill the disk
                current.latest[draft.path].discard()
            current.latest[draft.path] = draft
    except BaseException as error:
        draft.discard()
        if isinstance(error, OSError | RuntimeError):  # netCDF4 reports a full disk as the latter
            raise _not_written(draft.path, error) from None
        raise


@job
def remove(path: Path) -> None:
    """Delete a file, if there is one. In a `job` that happens when its files are published."""
    current = _current.get()
    if current and path.is_file():
        current.drafts.append(_Draft(path.absolute(), is_removal=True))


def _call_in(current: _Job | None, function: Callable[[], Result]) -> Result:
    """Call a function in a copy of the context, so that no interrupt can leave a job open."""
    context = copy_context()
    context.run(_current.set, current)
    return context.run(function)


def _publish(drafts: list[_Draft]) -> None:
    latest = {draft.path: draft for draft in drafts if draft.is_ready}
    for draft in drafts:
        draft.is_ready = False
    for draft in sorted(latest.values(), key=lambda draft: draft.is_restart):
        draft.publish()


def _discard(drafts: list[_Draft]) -> None:
    for draft in reversed(drafts):
        draft.discard()


def _clean_up(drafts: list[_Draft]) -> None:
    for draft in drafts:
        draft.clean_up()


def _not_written(path: Path, error: BaseException) -> WriteError:
    cause = getattr(error, "strerror", None) or error
    return WriteError(f"{path}: cannot be written ({cause}). Check the folder and the free space.")
