"""Solutes on their way through a zone: canopy, snow and soil, each well mixed.

The water has already taken its step. Amounts are concentrations times mm.
"""

from pulse_bmi.hints import called
from pulse_bmi.processes import carbonate, mixing
from pulse_bmi.processes.carbonate import PRECIPITATION
from pulse_bmi.processes.lanewise import anywhere, where
from pulse_bmi.processes.mixing import DRY, NEARLY_DRY_SOIL, dissolved, mixed, share_of
from pulse_bmi.structure.stages import Step
from pulse_bmi.variables import Floats
from . import rows
from .rows import ALKALINITY, ALL, SZ, B, S, Z, is_salt, needs_pulses, solute_of, zone_solute_of
from .solute_variables import TOTAL_AGE


def needs_surface(basin: Floats, b: int) -> bool:
    """Return whether the solutes from above reach anything that the run is asked for."""
    return needs_pulses(basin) or anywhere(basin[B.lake, b] > 0.0)


@called
def descend(basin: Floats, b: int, zone: Floats, z: int, step: Step) -> None:
    """Carry each solute from the precipitation to the water that sinks to the pulses."""
    if not needs_surface(basin, b):
        return
    land, dt = zone[Z.land_share, z], step.dt
    basin[B.sinking, b] += zone[Z.down, z] * land
    basin[B.rising, b] += zone[Z.cflux, z] * dt * land
    for s in range(rows.carried_count(zone)):
        solute, stores = solute_of(basin, s), zone_solute_of(zone, s)
        if solute[S.kind, ALL] == TOTAL_AGE:
            stores[SZ.canopy, z] += dt
            stores[SZ.snow, z] += dt
            stores[SZ.soil, z] += dt
        snow = stores[SZ.snow, z]
        _to_the_ground(solute, b, stores, zone, z, dt)
        if anywhere(zone[Z.lake_weather, z] > 0.0):
            solute[S.on_lake, b] = stores[SZ.reaching, z]
        from_ice = stores[SZ.snow, z] * zone[Z.from_ice, z]  # which is taken to be like the snow
        stores[SZ.reaching, z] += from_ice
        solute[S.sum_ice, b] += from_ice * zone[Z.soil_share, z]
        if s == ALKALINITY:
            _note_acidity(stores, zone, z, snow)
            sinking = _through_humus(solute, b, stores, zone, z, basin[B.humus, b])
        else:
            sinking = _through_soil(solute, b, stores, zone, z, dt)
        solute[S.sinking, b] += sinking * land


def _to_the_ground(solute: Floats, b: int, stores: Floats, zone: Floats, z: int, dt: float) -> None:
    """Mix the precipitation into canopy and snow, and note the amount `reaching` the ground.

    The salt that evaporation leaves on the canopy goes straight to the ground.
    """
    new = solute[S.precipitation, b] * solute[S.factor, b]
    fallen, caught, surface = zone[Z.fallen, z], zone[Z.caught, z], zone[Z.surface_share, z]
    through = fallen - caught
    solute[S.sum_precipitation, b] += new * fallen * surface

    canopy = mixed(stores[SZ.canopy, z], new, share_of(caught, zone[Z.canopy_before, z] + caught))
    snow = mixed(stores[SZ.snow, z], new, share_of(through, zone[Z.snow_before, z] + through))
    reaching, evaporated = snow * zone[Z.insoil, z] * dt, canopy * zone[Z.from_canopy, z]
    if is_salt(solute):
        reaching += evaporated
    else:
        solute[S.sum_evaporation, b] += evaporated * surface
    stores[SZ.canopy, z], stores[SZ.snow, z], stores[SZ.reaching, z] = canopy, snow, reaching


def _note_acidity(stores: Floats, zone: Floats, z: int, alkalinity_before: float) -> None:
    """Update the pH of the snow and of `insoil` from the snow's alkalinity."""
    has_changed = stores[SZ.snow, z] != alkalinity_before
    if anywhere(has_changed):
        ph = carbonate.ph(stores[SZ.snow, z], PRECIPITATION)
        zone[Z.phsp, z] = where(has_changed, ph, zone[Z.phsp, z])
        take_snow_acidity(zone, z)
    zone[Z.phinsm, z] = zone[Z.phsp, z]


def take_snow_acidity(zone: Floats, z: int) -> None:
    """Set the snow's alkalinity from its pH, which is the state."""
    alkalinity = carbonate.alkalinity(zone[Z.phsp, z], PRECIPITATION)
    zone_solute_of(zone, ALKALINITY)[SZ.snow, z] = alkalinity


def _through_humus(
    solute: Floats, b: int, stores: Floats, zone: Floats, z: int, humus: float
) -> float:
    """Return the amount of alkalinity that sinks. What the humus changes is weathering."""
    sinking = humus * zone[Z.down, z]
    solute[S.sum_weathering, b] += (sinking - stores[SZ.reaching, z]) * zone[Z.soil_share, z]
    return sinking


def _through_soil(solute: Floats, b: int, stores: Floats, zone: Floats, z: int, dt: float) -> float:
    """Mix a tracer into the soil, and return the amount that sinks.

    The amount that stays is noted as `kept`, of which `ascend` makes a concentration.
    """
    before, down = zone[Z.soil_before, z] + zone[Z.smpassive, z], zone[Z.down, z]
    crust = zone[Z.soil_crust, z] if is_salt(solute) else 0.0
    amount = stores[SZ.soil, z] * (before + crust) + stores[SZ.reaching, z]
    water = before + zone[Z.insoil, z] * dt + zone[Z.from_ice, z]
    solvent = water + mixing.crust(crust, 0.0, water, NEARLY_DRY_SOIL)
    wetted = dissolved(amount, solvent, stores[SZ.soil, z])
    evaporated = 0.0 if is_salt(solute) else wetted * zone[Z.from_soil, z]
    solute[S.sum_evaporation, b] += evaporated * zone[Z.soil_share, z]
    stores[SZ.soil, z], stores[SZ.kept, z] = wetted, amount - wetted * down - evaporated
    return wetted * down


def ascend(basin: Floats, b: int, zone: Floats, z: int, dt: float) -> None:
    """Bring the pulses' solutes back with the capillary rise, and concentrate the soil's salts."""
    rise, share = zone[Z.cflux, z] * dt, zone[Z.soil_share, z]
    water = zone[Z.sm, z] + zone[Z.smpassive, z]
    crust = mixing.crust(zone[Z.soil_crust, z], zone[Z.from_soil, z], water, NEARLY_DRY_SOIL)
    zone[Z.soil_crust, z] = crust
    solute = solute_of(basin, ALKALINITY)
    solute[S.sum_weathering, b] -= solute[S.rising, b] * rise * share
    for s in range(1, rows.carried_count(zone)):
        solute, stores = solute_of(basin, s), zone_solute_of(zone, s)
        amount = stores[SZ.kept, z] + solute[S.rising, b] * rise
        solvent = water + crust if is_salt(solute) else water
        stores[SZ.soil, z] = dissolved(amount, solvent, stores[SZ.soil, z])
        left = where(solvent > DRY, 0.0, amount - stores[SZ.soil, z] * solvent)
        solute[S.sum_evaporation, b] += left * share
