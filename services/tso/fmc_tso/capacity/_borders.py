"""Which of a grid's hubs are neighbours."""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fmc_lib.arrays import Flags, Ints
from fmc_tso.capacity._situation import Situation

Pair = tuple[int, int]


def neighbours(situation: Situation) -> set[Pair]:
    """Hubs by their numbers, the lower first. They connect all the hubs of each region."""
    hubs, nodes = situation.hubs, situation.grid.nodes
    pairs = _joined(situation, np.array([node.zone is None for node in nodes]))
    pairs |= {(int(situation.node_zone[node]), hubs.index(hub)) for hub, node in situation.sites.items()}
    # Parts of a region that meet only in zones that are not coupled can trade in no other way.
    part = _components(len(hubs), pairs)
    return pairs | {(a, b) for a, b in _joined(situation, situation.node_zone < 0) if part[a] != part[b]}


def _joined(situation: Situation, between: Flags) -> set[Pair]:
    """The coupled zones that a branch joins, or a path over nodes that are all `between`."""
    flow, zone = situation.load_flow, situation.node_zone.tolist()
    branches = list(zip(flow.start[flow.live].tolist(), flow.end[flow.live].tolist(), strict=True))
    passage = _components(len(zone), [(a, b) for a, b in branches if between[a] and between[b]])
    pairs: set[Pair] = set()
    beside: dict[int, set[int]] = defaultdict(set)
    for here, there in (*branches, *((b, a) for a, b in branches)):
        if 0 <= zone[here] < zone[there]:
            pairs.add((zone[here], zone[there]))
        elif zone[here] >= 0 and between[there]:
            beside[passage[there]].add(zone[here])
    return pairs.union(*(combinations(sorted(zones), 2) for zones in beside.values()))


def _components(count: int, pairs: Collection[Pair]) -> Ints:
    one, other = np.array(list(pairs), dtype=np.intp).reshape(-1, 2).T
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.intp)
