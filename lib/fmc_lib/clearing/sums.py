"""Sums that do not drift. Adding 20,000 large orders one by one is off by more than a schedule may be."""

import numpy as np

from fmc_lib.arrays import Floats, Ints

# Below this total, plain sums of MW or of EUR are right to far more digits than are checked.
_VAST = 1e8


def totals(group: Ints, values: Floats, count: int = 0) -> Floats:
    return sum((np.bincount(group, part, count).astype(float) for part in _parts(values)), np.zeros(1))


def running_sum(values: Floats) -> Floats:
    return sum((part.cumsum() for part in _parts(values)), np.zeros(1))


def _parts(values: Floats) -> list[Floats]:
    """Multiples of a power of two so coarse that they add up exactly, and the small rests."""
    if not _VAST < (gross := float(np.abs(values).sum())) < np.inf:
        return [values]
    unit = 4 * np.spacing(gross)
    coarse = np.round(values / unit) * unit
    return [coarse, values - coarse]
