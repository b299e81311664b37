"""The start and the end of a subbasin's chemical step: from pH to alkalinity, and back."""

from pulse_bmi.hints import called
from pulse_bmi.processes import acidification, buffers, carbonate, liming
from pulse_bmi.processes.lanewise import anywhere, where
from pulse_bmi.structure.stages import Slotted, Step
from pulse_bmi.variables import Floats
from .rows import ALKALINITY, ALL, B, S, followed_count, lost_to_acid, solute_count, solute_of
from .solute_variables import TOTAL_AGE
from .surface import needs_surface

_INSOLUBLE = 100.0  # taken off `kgibb`, so that no aluminium dissolves without that option


def begin(basin: Floats, b: int, below: int, slotted: Slotted, step: Step) -> None:
    """Work out this step's liming floor, and what the precipitation and the humus bring."""
    water = carbonate.open_water(basin[B.tmean, b], basin[B.pco2, b])
    basin[B.single, b], basin[B.double, b] = water
    basin[B.floor, b] = basin[B.kalk, b]
    if anywhere(basin[B.phlime, b] > 0.0):
        _raise_floor(basin, b)
    if basin[B.has_acidification, ALL]:
        _load_soil(basin, b, step.dt)
    if not needs_surface(basin, b):
        return
    basin[B.humus, b] = carbonate.alkalinity(basin[B.pheqsm, b], water) - lost_to_acid(basin, b)
    basin[B.sinking, b] = basin[B.rising, b] = 0.0
    rain = carbonate.alkalinity(basin[B.php, b], carbonate.PRECIPITATION)
    solute_of(basin, ALKALINITY)[S.precipitation, b] = rain
    for s in range(1, solute_count(basin)):
        solute = solute_of(basin, s)
        if solute[S.kind, ALL] == TOTAL_AGE:  # ages are those at the middle of the step
            solute[S.precipitation, b] = 0.5 * step.dt


@called
def _load_soil(basin: Floats, b: int, dt: float) -> None:
    """Add the precipitation's acid to the soil's.

    What the soil keeps is booked against the weathering, which has not had to neutralise it yet.
    """
    before, capacity = basin[B.soil_acid, b], basin[B.acidcap, b]
    acid = acidification.acid_in_precipitation(basin[B.php, b])
    basin[B.soil_acid, b] = acidification.loaded(before, acid, basin[B.prec, b] * dt, capacity)
    kept = (basin[B.soil_acid, b] - before) * capacity * basin[B.land, b]
    solute_of(basin, ALKALINITY)[S.sum_weathering, b] -= kept


def _buffers(basin: Floats, b: int) -> tuple[carbonate.Water, float, buffers.Aluminium]:
    """Return this step's carbonate equilibrium, organic acid and aluminium."""
    kgibb = basin[B.kgibb, b] - (0.0 if basin[B.has_aluminium, ALL] else _INSOLUBLE)
    aluminium = buffers.aluminium_at(basin[B.tmean, b], kgibb)
    organic = buffers.organic_acid(basin[B.doc, b], basin[B.orgsites, b])
    return carbonate.Water(basin[B.single, b], basin[B.double, b]), organic, aluminium


@called
def _raise_floor(basin: Floats, b: int) -> None:
    """Raise the floor under the alkalinity to what the pH `phlime` takes."""
    water, organic, aluminium = _buffers(basin, b)
    needed = buffers.anc(basin[B.phlime, b], water, organic, aluminium) - basin[B.aeqkorr, b]
    needed = where(basin[B.phlime, b] > 0.0, needed, liming.NO_FLOOR)
    basin[B.floor, b] = max(basin[B.kalk, b], needed)


@called
def _buffered_ph(basin: Floats, b: int) -> None:
    """Work out the pH of water that also has organic acids or aluminium."""
    water, organic, aluminium = _buffers(basin, b)
    solute = solute_of(basin, ALKALINITY)
    basin[B.ph, b] = buffers.ph(solute[S.discharge, b], water, organic, aluminium)
    if not basin[B.only_acidity, ALL]:
        basin[B.phqgen, b] = buffers.ph(solute[S.generated, b], water, organic, aluminium)
        basin[B.aluminium, b] = buffers.dissolved_aluminium(basin[B.ph, b], aluminium)


@called
def finish(basin: Floats, b: int) -> None:
    """Work out the outputs: the pH of each flow, and each solute's transport."""
    water = carbonate.Water(basin[B.single, b], basin[B.double, b])
    solute = solute_of(basin, ALKALINITY)
    solute[S.discharge, b] += basin[B.aeqkorr, b]
    if basin[B.has_organic_acids, ALL] or basin[B.has_aluminium, ALL]:
        _buffered_ph(basin, b)
    else:
        basin[B.ph, b] = carbonate.ph(solute[S.discharge, b], water)
        if not basin[B.only_acidity, ALL]:
            basin[B.phqgen, b] = carbonate.ph(solute[S.generated, b], water)
    for s in range(followed_count(basin)):
        each = solute_of(basin, s)
        each[S.transport, b] = (
            each[S.discharge, b] * basin[B.discharge, b] * each[S.per_discharge, b]
        )
    if basin[B.only_acidity, ALL]:
        return
    basin[B.phsm, b] = basin[B.pheqsm, b]
    if basin[B.has_acidification, ALL]:
        basin[B.phsm, b] = carbonate.ph(basin[B.humus, b], water)
    basin[B.phclz, b] = basin[B.phsm, b]
    sinking, rising = basin[B.sinking, b], basin[B.rising, b]
    if anywhere(rising > sinking):
        net = (solute[S.rising, b] * rising - basin[B.humus, b] * sinking) / (rising - sinking)
        basin[B.phclz, b] = where(rising > sinking, carbonate.ph(net, water), basin[B.phsm, b])
