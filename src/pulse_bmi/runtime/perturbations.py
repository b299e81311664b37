"""How the members of an ensemble differ in their forcing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pulse_bmi.variables import Floats, Ints
from .compiler.exchange import ForcingNoise
from .layout import in_lanes

STEPS_AT_ONCE = 1024  # which bounds the memory that they take


class Perturbation(NamedTuple):
    """The factors on one forcing, or the offsets, by which the members differ."""

    rows: Ints  # of the forcing, which all get the same
    is_factor: bool  # or else it is added
    values: Floats  # (member, step); the first and the last hold for all steps beyond them
    first: int = 0


def noise_of(
    perturbations: Sequence[Perturbation], first: int, stop: int, tiles: int, width: int
) -> list[ForcingNoise]:
    """Return the perturbations as each tile's kernel takes them, from `first` through `stop`."""
    ordered = sorted(perturbations, key=lambda perturbation: not perturbation.is_factor)
    values = np.empty((tiles, stop + 1 - first, len(ordered), width))
    for layer, (_, _, by_step, offset) in enumerate(ordered):
        steps = np.clip(np.arange(first, stop + 1) - offset, 0, by_step.shape[1] - 1)
        values[:, :, layer] = in_lanes(by_step[:, steps], tiles, width)
    counts = [len(perturbation.rows) for perturbation in ordered]
    rows = np.concatenate([np.empty(0), *(perturbation.rows for perturbation in ordered)])
    layers = np.repeat(np.arange(len(ordered), dtype=np.uintp), counts)
    factors = sum(len(perturbation.rows) for perturbation in ordered if perturbation.is_factor)
    return [ForcingNoise(tile, rows.astype(np.uintp), layers, factors) for tile in values]
