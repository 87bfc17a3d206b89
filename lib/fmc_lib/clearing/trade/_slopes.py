"""Interpolated orders: from the basis of the linear programme to the exact point on their slopes."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Floats


def newton_step(
    active: sparse.csc_array, slopes: Floats, marginal_costs: Floats
) -> tuple[Floats, Floats] | None:
    """How far each free column moves, and each active row's dual, when all are exactly at the money.

    Welfare is quadratic while the same rows bind and every zone stays on the same piece of its curve, so
    one step is exact. The caller checks that they do.
    """
    height, width = active.shape
    entries = active.tocoo()
    diagonal = np.arange(width)
    rows = np.concatenate([diagonal, entries.col, width + entries.row])
    columns = np.concatenate([diagonal, width + entries.row, entries.col])
    values = np.concatenate([slopes, -entries.data, entries.data])
    system = sparse.csc_array((values, (rows, columns)), (width + height,) * 2)
    try:
        step = splu(system).solve(np.concatenate([-marginal_costs, np.zeros(height)]))
    except RuntimeError:
        return None
    return (step[:width], step[width:]) if np.isfinite(step).all() else None
