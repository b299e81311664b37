"""The response store: four stacked layers, drained faster towards the top."""

Layers = tuple[float, float, float, float]  # from the bottom up: layers 3, 2, 1 and 0


def step_fraction(per_mille_per_day: float, dt: float) -> float:
    """Return the fraction of a layer that drains in a step of `dt` days.

    >>> step_fraction(750.0, dt=0.5)
    0.5
    """
    daily = min(1.0, per_mille_per_day / 1000.0)
    return daily if dt == 1.0 else 1.0 - (1.0 - daily) ** dt


def layer_fractions(k3: float, k2: float, k1: float, k0: float, dt: float) -> Layers:
    """Return the fraction of each layer that drains in a step.

    Each outlet drains all the water above it, so the coefficients add up with height.

    >>> layer_fractions(k3=10.0, k2=20.0, k1=50.0, k0=150.0, dt=1.0)
    (0.01, 0.03, 0.08, 0.23)
    """
    return (
        step_fraction(k3, dt),
        step_fraction(k3 + k2, dt),
        step_fraction(k3 + k2 + k1, dt),
        step_fraction(k3 + k2 + k1 + k0, dt),
    )


def layer_contents(lz: float, dzl: float, lzl: float, uzl: float) -> Layers:
    """Return the water in each layer, given their thicknesses (reconstructed).

    A deficit fills none.

    >>> layer_contents(lz=18.0, dzl=5.0, lzl=10.0, uzl=10.0)
    (5.0, 10.0, 3.0, 0.0)
    """
    return (
        min(max(lz, 0.0), dzl),
        min(max(lz - dzl, 0.0), lzl),
        min(max(lz - (dzl + lzl), 0.0), uzl),
        max(lz - (dzl + lzl + uzl), 0.0),
    )


def diverted(recharge: float, lz: float, share: float) -> float:
    """Return the recharge that bypasses the store: a share of what any deficit leaves over.

    >>> diverted(10.0, lz=-4.0, share=0.5)
    3.0
    """
    return share * max(0.0, recharge + min(lz, 0.0))


def drainage(contents: Layers, fractions: Layers) -> float:
    """Return the runoff that the layers generate together.

    >>> round(drainage((5.0, 10.0, 3.0, 0.0), fractions=(0.01, 0.03, 0.08, 0.23)), 9)
    0.59
    """
    deep, lower, upper, top = contents
    return deep * fractions[0] + lower * fractions[1] + upper * fractions[2] + top * fractions[3]


# Additions to the thesis's model


def quick_and_deep(recharge: float, lz: float, fquick: float, fdeep: float) -> tuple[float, float]:
    """Return the recharge that runs off at once, and that which goes to the deep store.

    The paths lie side by side, as in Jakeman and Hornberger (1993) and Perrin et al. (2003).

    >>> quick_and_deep(10.0, lz=-4.0, fquick=0.2, fdeep=0.25)
    (2.0, 1.0)
    """
    quick = fquick * max(0.0, recharge)
    return quick, diverted(recharge - quick, lz, fdeep)
