"""A grid as a page draws it. Grid files hold no coordinates, so near nodes are placed near each other."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from fmc_lib.arrays import Floats
from fmc_lib.grid import Grid, Security
from fmc_schemas.dispatch import DrawnBranch, GridPicture

_PIVOTS, _SWEEPS, _MOST_NODES_SWEPT = 50, 60, 1500


def drawn(grid: Grid) -> dict[str, Any]:
    """The part of a `GridPicture` that holds in every period."""
    return {
        "nodes": [node.id for node in grid.nodes],
        "zones": [node.zone for node in grid.nodes],
        "branches": [DrawnBranch(id=b.id, start=b.start, end=b.end, limit=b.limit) for b in grid.branches],
    }


def branch_loadings(security: Security, flows: Floats) -> list[list[float | None]]:
    """By column of `flows` and branch. One that is not monitored has none."""
    shares = np.full(flows.shape, np.nan)
    shares[security.monitored] = np.abs(security.worst(flows)[0]) / security.limits[:, None]
    return [[round(share, 4) if share == share else None for share in own] for own in shares.T.tolist()]


def positions(picture: GridPicture) -> list[list[float]]:
    """Scales the hops to some pivots into the plane, and lessens the stress if the grid is not vast."""
    count, random = len(picture.nodes), np.random.default_rng(0)
    ends = np.array([(b.start, b.end) for b in picture.branches], dtype=np.int32).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(ends.shape[1]), (ends[0], ends[1])), (count, count))
    swept = count <= _MOST_NODES_SWEPT
    pivots = np.arange(count) if swept else random.choice(count, _PIVOTS, replace=False)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
    squares = hops[:, random.permutation(len(pivots))[:_PIVOTS]] ** 2
    squares -= squares.mean(axis=0) + squares.mean(axis=1, keepdims=True) - squares.mean()
    vectors, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    places = random.normal(0, 0.05, (count, 2))
    plane = (vectors * np.sqrt(sizes))[:, :2]
    places[:, : plane.shape[1]] += plane * hops.max() / (np.ptp(plane) or 1)
    weights = np.divide(1, hops**2, where=hops > 0, out=np.zeros_like(hops))
    for _ in range(_SWEEPS if swept and count > 1 else 0):
        apart = np.hypot(*(own[:, None] - own for own in places.T)) + 1e-9
        push = weights * hops / apart
        wanted = (weights - push) @ places + push.sum(axis=1, keepdims=True) * places
        places = 0.2 * places + 0.8 * wanted / weights.sum(axis=1, keepdims=True)
    rounded: list[list[float]] = places.round(3).tolist()
    return rounded
