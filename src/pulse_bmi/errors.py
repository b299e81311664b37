"""The error and the warning that users see, and helpers for wording them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

NOT_USED = "Not used by"  # how a note begins that names what was given in vain
OUT_OF_MEMORY = (
    "Out of memory. Use fewer members, runs, threads or variables, a shorter period, fewer "
    "subbasins, or a smaller raster."
)


class PulseError(Exception):
    """Bad input or a refused request. The message names the place and the cause."""


class PulseWarning(UserWarning):
    """The model went on, but with a clipped value or with data that is unlikely to be right."""


@dataclass
class Remarks:
    """Notes on what was assumed or left aside, and warnings about what is unlikely."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def plural(count: int, noun: str) -> str:
    """Return a count with its noun.

    >>> plural(1, "subbasin"), plural(1200, "subbasin")
    ('1 subbasin', '1,200 subbasins')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, cut short when there are many.

    >>> listing("abcde", most=3)
    'a, b, c and 2 more'
    """
    words = [str(name)[:300] for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists them.

    >>> suggestion("Betta", ["fc", "beta"])
    "Did you mean 'beta'?"
    """
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word[:100].lower(), by_lower, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    return f"Choose from: {listing(by_lower.values(), most=15)}."
