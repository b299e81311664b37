"""Writing a file whole or not at all, and all the files of a job together or none of them."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from pulse_bmi.errors import PulseError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Draft:
    """A file that is written under a hidden name beside its place, and moved there later."""

    def __init__(self, path: Path, is_restart: bool) -> None:
        self.path, self.is_restart = path, is_restart
        hidden = f".{path.name[:100]}.{secrets.token_hex(4)}"
        self.scratch, self._backup = (path.with_name(hidden + end) for end in (".part", ".old"))
        self.is_whole = False

    def back_up(self) -> None:
        if self.path.exists():
            try:
                os.link(self.path, self._backup)
            except OSError:  # some file systems have no links
                shutil.copy2(self.path, self._backup)

    def take_back(self) -> None:
        """Put back what was in its place, if it has been published."""
        if self.scratch.exists():
            return
        if self._backup.exists():
            self._backup.replace(self.path)
        else:
            self.path.unlink(missing_ok=True)

    def clean_up(self) -> None:
        for hidden in (self.scratch, self._backup):
            with suppress(OSError):
                hidden.unlink()


_drafts: ContextVar[list[_Draft] | None] = ContextVar("drafts", default=None)


def job(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function publish its files together when it returns, and none if it raises.

    The restart files come last. A job that another job calls becomes a part of that one.
    """

    @wraps(function)
    def whole(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if _drafts.get() is not None:
            return function(*args, **kwargs)
        # In a context of its own, so that no interrupt can leave the job open for later writes.
        drafts: list[_Draft] = []
        context = copy_context()
        context.run(_drafts.set, drafts)
        try:
            result = context.run(function, *args, **kwargs)
            _publish(drafts)
            _clean_up(drafts)
        except BaseException:
            _clean_up(drafts)
            raise
        return result

    return whole


@contextmanager
def replacing(path: Path, is_restart: bool = False) -> Iterator[Path]:
    """Give a scratch file that takes the place of `path` if the block ends well.

    In a `job` it does so when the job ends.
    """
    draft, drafts = _Draft(Path(os.path.realpath(path)), is_restart), _drafts.get()
    try:
        if drafts is not None:
            drafts.append(draft)
        if draft.path.exists() and not draft.path.is_file():
            raise PulseError(f"{draft.path}: exists and is not a file. Give the name of a file.")
        draft.path.parent.mkdir(parents=True, exist_ok=True)
        draft.scratch.touch(exist_ok=False)
        yield draft.scratch
        draft.is_whole = True
        if drafts is None:
            draft.scratch.replace(draft.path)
    except BaseException as error:
        draft.clean_up()
        if isinstance(error, OSError | RuntimeError):  # netCDF4 reports a full disk as the latter
            raise _not_written(draft.path, error) from None
        raise


def _publish(drafts: list[_Draft]) -> None:
    """Move the drafts to their places. If one cannot be moved, all the old files come back."""
    latest = {draft.path: draft for draft in drafts if draft.is_whole}
    ordered = sorted(latest.values(), key=lambda draft: draft.is_restart)
    begun: list[_Draft] = []
    try:
        for draft in ordered:
            draft.back_up()
            begun.append(draft)
            draft.scratch.replace(draft.path)
    except BaseException as error:
        for published in reversed(begun):
            published.take_back()
        if isinstance(error, OSError):
            raise _not_written(draft.path, error) from None
        raise


def _clean_up(drafts: list[_Draft]) -> None:
    for draft in drafts:
        draft.clean_up()


def _not_written(path: Path, error: BaseException) -> PulseError:
    cause = getattr(error, "strerror", None) or error
    return PulseError(f"{path}: cannot be written ({cause}). Check the folder and the free space.")
