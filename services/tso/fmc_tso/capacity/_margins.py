"""The terms of the remaining available margin. All are MW in the direction of the row."""

import numpy as np

from fmc_lib.arrays import Floats

LEAST_SHARE = 0.2


def least_margin(fmax: Floats, fuaf: Floats, min_ram: float) -> Floats:
    return np.maximum(LEAST_SHARE * fmax, min_ram * fmax - fuaf)


def minimum_adjustment(fmax: Floats, frm: Floats, f0: Floats, fuaf: Floats, min_ram: float) -> Floats:
    """Nominated rights and validation cuts come after it, so it never makes up for them."""
    if not min_ram:
        return np.zeros(len(fmax))
    return np.maximum(least_margin(fmax, fuaf, min_ram) - (fmax - frm - f0), 0.0)


def remaining_margin(fmax: Floats, frm: Floats, f0: Floats, amr: Floats, cut: Floats) -> Floats:
    """Before nominated rights, whose flow the domain takes off."""
    return fmax - frm - f0 + amr - cut
