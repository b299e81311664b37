"""What a reader is asked for, and what it answers."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pulse_bmi.config.forcing_schema import Reading
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.formats import Format, Meaning
from pulse_bmi.forcing.ledger import Ledger
from pulse_bmi.forcing.resemblance import FLAG, WORDS, looks_like
from pulse_bmi.forcing.series import Series
from pulse_bmi.origins import Origin
from pulse_bmi.text.columns import plain_name
from pulse_bmi.text.units import split_unit
from pulse_bmi.variables import Floats, Variable

# What a column or variable that tells the series of a file apart is called.
LABEL_NAMES = ("subbasin", "subbasin_id", "station", "station_id", "basin_id", "id", "ids")
# Ranks: how surely a series was recognised. The lowest wins.
NAMED, SHORT_NAME, OTHER_NAME, STANDARD_NAME, UNDATED, BY_FORMAT = range(-1, 5)
Match = tuple[str, int]  # a quantity and a rank


class Candidate(NamedTuple):
    """A series that a file has. What is wrong with it counts only if it is chosen."""

    path: Origin
    name: str
    quantity: str
    rank: int
    content: Series | Floats | PulseError  # numbers alone, from a file without dates
    items: tuple[str, ...] = ()  # in the ledger
    sheet: str | None = None

    def __str__(self) -> str:
        return f"{self.name} in {self.path.name}"


def attempt(build: Callable[[], Series]) -> Series | PulseError:
    try:
        return build()
    except PulseError as error:
        return error


@dataclass(frozen=True)
class ReadRequest:
    names: Mapping[str, Match]  # by a name in a file
    variables: Mapping[str, Variable]  # by quantity
    step: int  # the model's
    options: Reading
    remarks: Remarks
    ledger: Ledger
    ids: Container[str | None]  # of the subbasins and the stations
    only: str | None = None  # the quantity that the file was given for, whatever it calls it
    sparse: bool = False  # samples: at any times, and averaged where several share a step

    def match(self, *names: str, meaning: Meaning | None = None) -> Match | None:
        """By the configuration, by what a provider means by the name, or by the usual names."""
        usual = next(filter(None, (self.names.get(plain_name(name)) for name in names)), None)
        if meaning is None or (usual and usual[1] <= SHORT_NAME):
            return usual
        if usual and usual[0] == meaning.quantity:
            return usual[0], usual[1] + meaning.second
        known = self.names.get(meaning.quantity or "")
        return (known[0], BY_FORMAT + meaning.second) if known and known[1] != NAMED else None

    def ignores(self, name: str) -> bool:
        return bool(self._ignored & {plain_name(name), plain_name(split_unit(name)[0])})

    @cached_property
    def _ignored(self) -> set[str]:
        return set(map(plain_name, self.options.ignore))

    def say_format(self, path: Origin, form: Format) -> None:
        if form.name:
            self.remarks.note(f"{path.name} is read as {form.name}.")

    def lone(self, path: Origin, names: list[str]) -> str | None:
        """Of the unknown series in a file that was given for one quantity, the one that it is."""
        kinds = {name: kind for name in names if (kind := looks_like(name)) != FLAG}
        alike = [name for name, kind in kinds.items() if kind == self.only]
        if self.only is None or 1 not in (len(alike), len(kinds)):
            return None
        name = (alike or list(kinds))[0]
        is_other = kinds[name] not in (None, self.only)
        if is_other and self.only in WORDS:
            raise PulseError(
                f"{path}, {name}: looks like {WORDS[str(kinds[name])]}, not {WORDS[self.only]}. "
                f"If it is right, name it, as in {self.only}: {{file: ..., variable: {name!r}}}."
            )
        return name
