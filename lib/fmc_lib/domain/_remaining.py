"""What a firm schedule leaves of a network. The positions of the next market count from the firm ones."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fmc_lib.arrays import Floats
from fmc_lib.domain._exchanges import Series, region_positions
from fmc_schemas import Auction, Constraint, Limit, Link, Network, Region
from fmc_schemas.base import MOST_CAPACITY


def remaining(auction: Auction, network: Network, net_positions: Series, link_flows: Series) -> Network:
    """No margin passes 0, so doing nothing always fits. Long-term allocations, losses and tariffs go."""
    in_region = region_positions(network, net_positions, link_flows)
    regions = [
        region.model_copy(update={"constraints": list(_rows(region, in_region, auction.periods)), "lta": []})
        for region in network.regions
    ]
    links = [_link(link, np.array(link_flows[link.id], dtype=float)) for link in network.links]
    limits = [_limit(limit, net_positions, link_flows) for limit in network.limits]
    return network.model_copy(update={"regions": regions, "links": links, "limits": limits})


def _left(room: ArrayLike, used: Floats) -> Floats:
    left: Floats = np.clip(np.subtract(room, used), 0.0, MOST_CAPACITY) + 0.0
    return left


def _rows(region: Region, positions: Mapping[str, Floats], periods: int) -> Iterator[Constraint]:
    by_period = [{zone: float(positions[zone][t]) for zone in region.zones} for t in range(periods)]
    for row in region.constraints:
        for period in [row.period] if row.period else range(1, periods + 1):
            own = by_period[period - 1]
            yield _row(row, period, sum(factor * own[zone] for zone, factor in row.ptdf.items()))


def _row(row: Constraint, period: int, flow: float) -> Constraint:
    """The terms still add up to the RAM: `f0` takes the firm flow, and `amr` what keeps the RAM at 0."""
    ram = _within(max(0.0, row.ram - flow))
    terms: dict[str, float] = {}
    if row.f0 is not None:
        terms["f0"] = _within(row.f0 + flow)
        if flow > row.ram:
            terms["amr"] = _within((row.amr or 0.0) + flow - row.ram)
    return row.model_copy(update={"period": period, "ram": ram, **terms})


def _within(megawatts: float) -> float:
    return float(min(max(megawatts, -MOST_CAPACITY), MOST_CAPACITY))


def _link(link: Link, flow: Floats) -> Link:
    return link.model_copy(
        update={
            "capacity_forward": _left(link.capacity_forward, flow).tolist(),
            "capacity_backward": _left(link.capacity_backward, -flow).tolist(),
            "loss": 0.0,
            "tariff": 0.0,
        }
    )


def _limit(limit: Limit, net_positions: Series, link_flows: Series) -> Limit:
    parts = [factor * np.array(link_flows[link]) for link, factor in limit.links.items()]
    parts += [factor * np.array(net_positions[zone]) for zone, factor in limit.zones.items()]
    level = np.sum(parts, axis=0, dtype=float)
    rise = np.diff(level, prepend=level[0] if limit.initial is None else limit.initial)
    left: dict[str, list[float] | float] = {
        field: _left(most, used).tolist()
        for field, used in (("max", level), ("ramp_up", rise), ("ramp_down", -rise))
        if (most := getattr(limit, field)) is not None
    }
    if limit.min is not None:
        left["min"] = (0.0 - _left(level, np.asarray(limit.min))).tolist()
    # Without `initial` the first ramp is free, and it stays so.
    if limit.initial is not None:
        left["initial"] = 0.0
    return limit.model_copy(update=left)
