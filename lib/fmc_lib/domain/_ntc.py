"""Border capacities that can all be used at once without leaving a flow-based domain."""

from itertools import permutations

import numpy as np

from fmc_lib.arrays import Floats
from fmc_schemas import Region

Border = tuple[str, str]


def borders_of(region: Region, real_zones: set[str]) -> list[Border]:
    """Both ways. In a region without `borders`, only long-term allocations tell who the neighbours are."""
    allocated = {pair for b in region.lta for pair in ((b.from_zone, b.to_zone), (b.to_zone, b.from_zone))}
    if region.borders:
        stated = [(b.from_zone, b.to_zone) for b in region.borders if real_zones >= {b.from_zone, b.to_zone}]
        return sorted({*allocated, *stated, *(pair[::-1] for pair in stated)})
    zones = sorted(real_zones.intersection(region.zones))
    named = {zone for pair in allocated for zone in pair}
    return sorted(allocated | {pair for pair in permutations(zones, 2) if not named.issuperset(pair)})


def fitting_capacities(loads: Floats, ram: Floats) -> Floats:
    """`loads` is the zone-to-zone PTDF by row and border. Counter-flows may not come, so give no relief.

    All borders grow alike, and each stops when a row that it loads is full. NaN if a margin is negative.
    """
    if (ram < 0).any():
        return np.full(loads.shape[1], np.nan)
    loads = np.where(loads > 1e-12, loads, 0.0)
    growing = loads.any(axis=0)
    capacities, left = np.where(growing, 0.0, np.inf), ram.astype(float)
    while growing.any():
        pace = loads @ growing
        reach = np.divide(left, pace, out=np.full(len(left), np.inf), where=pace > 0)
        step = reach.min()
        capacities[growing] += step
        left = (left - step * pace).clip(0)
        growing &= ~loads[reach <= step].any(axis=0)
    return capacities
