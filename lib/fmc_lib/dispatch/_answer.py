"""What the DC and the AC model have in common: hubs, supply that must meet load, and the parts of a price."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.dispatch._costs import Cost
from fmc_lib.files import listed
from fmc_lib.grid import SLACK, Bus, CaseTables, Grid
from fmc_schemas.dispatch import BindingLimit
from fmc_schemas.faults import InvalidInput, shown


class NoDispatch(Exception):
    """The message names the cause."""


def hub_nodes(grid: Grid, tables: CaseTables | None, islands: Ints, chosen: str | None) -> Ints:
    """For each island: the chosen node, or else the case's slack bus, or else its first node."""
    preferred = np.flatnonzero(tables.bus[:, Bus.TYPE] == SLACK).tolist()[::-1] if tables else []
    if chosen is not None:
        if (number := grid.node_numbers().get(chosen.strip())) is None:
            raise InvalidInput(f"--hub: the grid has no node {shown(chosen)}")
        preferred.append(number)
    hubs: Ints = np.unique(islands, return_index=True)[1]
    for node in preferred:
        hubs[islands[node]] = node
    return hubs


def require_supply(grid: Grid, costs: Sequence[Cost], islands: Ints, load: Floats, lossless: bool) -> None:
    """`load` is by node. Islands that DC links join are left to the solver."""
    linked = {islands[end] for link in grid.dc_links for end in (link.start, link.end)}
    homes = islands[[unit.node for unit in grid.generators]]
    needed, count = np.bincount(islands, load), islands.max() + 1
    least, most = (
        np.bincount(homes, own, count) for own in ([c.least for c in costs], [c.most for c in costs])
    )
    for island in (n for n in range(count) if n not in linked):
        if needed[island] > most[island] + 1e-6:
            fault = f"its generators give at most {most[island]:,.1f} MW"
        elif lossless and needed[island] < least[island] - 1e-6:
            fault = f"its generators give at least {least[island]:,.1f} MW"
        else:
            continue
        nodes = listed([grid.nodes[n].id for n in np.flatnonzero(islands == island)])
        place = f"the island of the nodes {nodes}" if count > 1 else "the grid"
        raise NoDispatch(f"{place} cannot be served: its load is {needed[island]:,.1f} MW, and {fault}")


def by_node(grid: Grid, values: Floats) -> dict[str, float]:
    return {n.id: own + 0.0 for n, own in zip(grid.nodes, values.tolist(), strict=True) if own == own}


def price_parts(
    grid: Grid, prices: Floats, hubs: Ints, limits: Iterable[tuple[dict[str, Any], Floats]]
) -> dict[str, Any]:
    """`hubs` has each node's, and each limit comes with its part in the prices. NaN is no price."""
    blank, found = prices * 0.0, [(terms, part - part[hubs]) for terms, part in limits]
    found.sort(key=lambda limit: -np.abs(limit[1]).max())
    return {
        "prices": by_node(grid, prices),
        "hubs": [grid.nodes[n].id for n in np.unique(hubs[prices == prices])],
        "energy": by_node(grid, prices[hubs]),
        "tariffs": by_node(grid, prices[hubs] - prices),
        "congestion": by_node(grid, sum((part for _, part in found), blank)),
        "constraints": [BindingLimit(**terms, parts=by_node(grid, part + blank)) for terms, part in found],
    }
