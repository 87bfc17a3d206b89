"""How far a figure may be off, and the test that everything with a price and a limit must pass."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

POWER = 0.01  # MW
PRICE = 0.005  # EUR/MWh
RATIO = 1e-6
CUT = 1e-6  # EUR/MWh between a published price and its uncut one


def where(broken: NDArray[np.bool_]) -> list[int]:
    return [int(n) for n in np.flatnonzero(broken)]


def per_period(value: float | list[float], periods: int) -> Floats:
    return np.broadcast_to(np.asarray(value, float), periods)


def out_of_bounds(taken: Floats, offered: Floats, forced: Floats | float = 0.0) -> Iterator[tuple[int, str]]:
    least = np.broadcast_to(forced, taken.shape)
    for n in where((taken < least - POWER) | (taken > offered + POWER)):
        yield n, f"{taken[n]:.3f} MW is not between {least[n]:z.3f} and {offered[n]:z.3f} MW"


def against_the_money(
    taken: Floats,
    offered: Floats,
    gain: Floats,
    tolerance: Floats | float = PRICE,
    forced: Floats | float = 0.0,
) -> Iterator[tuple[int, str]]:
    """`gain` is what the last MW earns. Above 0 all must be taken, and below 0 only what is forced."""
    for n in where((gain > tolerance) & (taken < offered - POWER)):
        yield n, f"gains {gain[n]:.4f} EUR/MWh, yet only {taken[n]:.3f} of {offered[n]:.3f} MW is taken"
    for n in where((gain < -tolerance) & (taken > forced + POWER)):
        yield n, f"loses {-gain[n]:.4f} EUR/MWh, yet {taken[n]:.3f} MW is taken"
