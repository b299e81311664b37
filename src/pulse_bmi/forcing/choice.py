"""Of all the series that could supply a quantity, the one that does."""

from collections.abc import Container, Sequence
from dataclasses import replace

from pulse_bmi.clock import DAY
from pulse_bmi.config.forcing_schema import Reading
from pulse_bmi.errors import PulseError, Remarks, listing
from pulse_bmi.variables import Variable
from .merge import merged, with_one_step
from .readers.request import Candidate
from .series import Series


def best_offers(
    offers: Sequence[Candidate], variable: Variable, remarks: Remarks
) -> list[Candidate]:
    """Those of the best rank, one from each file or sheet."""
    best = min(offer.rank for offer in offers)
    by_file: dict[tuple[str, str | None], Candidate] = {}
    for offer in (offer for offer in offers if offer.rank == best):
        if isinstance(offer.content, PulseError):
            raise offer.content
        first = by_file.setdefault((str(offer.path), offer.sheet), offer)
        # Files often give the observed discharge twice, as a depth and as a volume.
        units = {getattr(one.content, "units", None) for one in (first, offer)}
        if first is not offer and not (variable.observes and len(units) > 1):
            raise PulseError(
                f"{first.path}, {first.name}: {offer.name} could be {variable.name} as well. Keep "
                f"one of them, or name the right one under forcing, as in {variable.name}: "
                f"{first.name!r}."
            )
    chosen = list(by_file.values())
    taken = set(map(id, chosen))
    if passed := [offer for offer in offers if id(offer) not in taken]:
        text = f"{variable.name} is read from {chosen[0]}, not from {listing(passed)}."
        others = [o for o in passed if (str(o.path), o.sheet) not in by_file]
        if any(_adds_to(other, chosen) for other in others):
            remarks.warn(f"{text} To join them, give them the same name.")
        else:
            remarks.note(text)
    return chosen


def _adds_to(other: Candidate, chosen: list[Candidate]) -> bool:
    """Whether it has another period or other ids than the chosen ones."""
    series = [offer.content for offer in chosen if isinstance(offer.content, Series)]
    if not (series and isinstance(one := other.content, Series)):
        return False
    same_time = [
        s for s in series if s.axis.starts[0] < one.axis.end and one.axis.starts[0] < s.axis.end
    ]
    labels = {label for part in same_time for label in part.labels or ()}
    return not same_time or bool(labels and one.labels and labels.isdisjoint(one.labels))


def joined(
    parts: Sequence[Series],
    variable: Variable,
    options: Reading,
    subbasins: set[str],
    stations: Container[str],
) -> Series:
    """One series from parts that have each a period, or each a subbasin or a station."""
    parts = [
        replace(p, axis=p.axis.stamped(options.stamps or (p.stamps if p.axis.step < DAY else None)))
        for p in with_one_step(parts)
    ]
    names = [part.station or _id_in_name(part, subbasins) for part in parts]
    if all(names) and not any(part.labels or part.cells for part in parts):
        stated = {part.station for part in parts}
        by_name = len(subbasins) > 1 and all(part.path.stem in subbasins for part in parts)
        are_gauges = stated <= subbasins and (variable.observes or len(stated) > 1)
        are_asked = all(id and (id in stations or id == options.basin) for id in stated)
        at_once = max(p.axis.starts[0] for p in parts) < min(p.axis.end for p in parts)
        several = len(set(names)) > 1 and (at_once or len(set(names)) < len(names))
        if by_name or are_gauges or are_asked or several:
            parts = [replace(p, labels=(str(name),)) for p, name in zip(parts, names, strict=True)]
    return merged(parts) if len(parts) > 1 else parts[0]


def _id_in_name(part: Series, ids: set[str]) -> str | None:
    """The longest run of words in the file's name that is a subbasin's id."""
    words = part.path.stem.split("_")
    runs = ("_".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1))
    return max((run for run in runs if run in ids), key=len, default=None)
