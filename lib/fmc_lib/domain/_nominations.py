"""Nominated long-term rights use the network before the day-ahead market does. Counter-flows net."""

from collections.abc import Iterator, Sequence

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.domain._limits import less_firm_use
from fmc_schemas import Constraint, Link, LongTermAllocation, Network, Region
from fmc_schemas.capacity import BorderExchange
from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.rights import LongTermUse


def nominated_positions(nominations: Sequence[BorderExchange], periods: int) -> dict[str, Floats]:
    positions: dict[str, Floats] = {}
    for nomination in nominations:
        for zone, sign in ((nomination.from_zone, 1), (nomination.to_zone, -1)):
            positions[zone] = positions.get(zone, 0) + sign * _series(nomination, periods)
    return positions


def with_long_term_use(network: Network, use: LongTermUse, periods: int) -> Network:
    """Sold rights are included in the domain, and the nominated ones taken out of it."""
    sold = {(own.from_zone, own.to_zone): _series(own, periods) for own in use.allocated}
    # A nomination makes room the other way, too.
    sold = {(own.to_zone, own.from_zone): np.zeros(periods) for own in use.nominated} | sold
    regions, links = [], list(network.links)
    for region in network.regions:
        lta = list(region.lta)
        for source, sink in sorted(border for border in sold if set(border) <= set(region.zones)):
            n = next(
                (n for n, own in enumerate(lta) if (own.from_zone, own.to_zone) == (source, sink)), len(lta)
            )
            lta += [LongTermAllocation.model_validate({"from": source, "to": sink, "capacity": 0})] * (
                n == len(lta)
            )
            lta[n] = lta[n].model_copy(
                update={"capacity": (sold.pop((source, sink)) + lta[n].capacity).tolist()}
            )
        regions.append(region.model_copy(update={"lta": lta}) if lta else region)
    for border, megawatts in sold.items():
        lanes = _lanes(links, border)
        lacking = (megawatts - sum(np.maximum(getattr(links[n], way), 0) for n, way in lanes)).clip(min=0)
        for n, way in lanes:
            # The first link that forces no flow the other way makes room for the rights.
            added = lacking * (np.asarray(getattr(links[n], way)) >= 0)
            links[n] = links[n].model_copy(update={way: (added + getattr(links[n], way)).tolist()})
            if not (lacking := lacking - added).any():
                break
    included = network.model_copy(update={"regions": regions, "links": links})
    return net_of_nominations(included, use.nominated, periods)


def _lanes(links: Sequence[Link], border: tuple[str, str]) -> list[tuple[int, str]]:
    """The links that cross a border, each with the name of its capacity that way."""
    ways = {border: "capacity_forward", border[::-1]: "capacity_backward"}
    return [
        (n, ways[ends]) for n, link in enumerate(links) if (ends := (link.from_zone, link.to_zone)) in ways
    ]


def net_of_nominations(network: Network, nominations: Sequence[BorderExchange], periods: int) -> Network:
    """This only moves the domain, so a row that could not bind before still cannot."""
    if not nominations:
        return network
    home = {zone: region.id for region in network.regions for zone in region.zones}
    inside: dict[str, list[BorderExchange]] = {}
    on_links: dict[str, Floats] = {}
    for nomination in nominations:
        ends = nomination.from_zone, nomination.to_zone
        if ends[0] != ends[1] and ends[0] in home and home[ends[0]] == home.get(ends[1]):
            inside.setdefault(home[ends[0]], []).append(nomination)
            continue
        if not (lanes := _lanes(network.links, ends)):
            raise InvalidInput(f"nominations: no region or link joins {shown(ends[0])} to {shown(ends[1])}")
        sizes = np.array([np.maximum(np.zeros(periods), getattr(network.links[n], way)) for n, way in lanes])
        sizes += 1e-12
        for (n, way), share in zip(lanes, sizes / sizes.sum(axis=0), strict=True):
            name, sign = network.links[n].id, 1 if way == "capacity_forward" else -1
            on_links[name] = on_links.get(name, 0) + sign * share * _series(nomination, periods)
    positions = nominated_positions(nominations, periods)
    return Network(
        regions=[_region(r, inside[r.id], periods) if r.id in inside else r for r in network.regions],
        links=[_link(link, on_links[link.id]) if link.id in on_links else link for link in network.links],
        limits=[less_firm_use(limit, positions, on_links, periods) for limit in network.limits],
        default_periods=network.default_periods,
    )


def _series(nomination: BorderExchange, periods: int) -> Floats:
    if isinstance(nomination.megawatts, list) and len(nomination.megawatts) != periods:
        border = f"{shown(nomination.from_zone)} to {shown(nomination.to_zone)}"
        raise InvalidInput(f"nominations: {border} needs one value for each of the {periods} periods")
    return np.zeros(periods) + nomination.megawatts


def _region(region: Region, nominations: list[BorderExchange], periods: int) -> Region:
    positions = nominated_positions(nominations, periods)
    steady = all(np.ptp(series) == 0 for series in positions.values())

    def rows(row: Constraint) -> Iterator[Constraint]:
        flows = sum(
            (row.ptdf.get(zone, 0.0) * series for zone, series in positions.items()), np.zeros(periods)
        )
        for period in [row.period] if row.period or steady else range(1, periods + 1):
            flow = float(flows[(period or 1) - 1])
            yield row.model_copy(
                update={"period": period, "ram": row.ram - flow, "fltn": (row.fltn or 0) + flow}
            )

    def allocation(border: LongTermAllocation) -> LongTermAllocation:
        signs = {(border.from_zone, border.to_zone): 1, (border.to_zone, border.from_zone): -1}
        used = [signs.get((n.from_zone, n.to_zone), 0) * _series(n, periods) for n in nominations]
        left = (np.asarray(border.capacity) - np.sum(used, axis=0)).clip(0)
        return border.model_copy(update={"capacity": left.tolist()})

    constraints = [moved for row in region.constraints for moved in rows(row)]
    return region.model_copy(update={"constraints": constraints, "lta": list(map(allocation, region.lta))})


def _link(link: Link, flow: Floats) -> Link:
    """A forced flow binds the nominations and the market together, so it takes any nomination."""
    left = {}
    for way, used in (("capacity_forward", flow), ("capacity_backward", -flow)):
        capacity = np.asarray(getattr(link, way))
        room, forced = capacity - used, capacity < 0
        if (short := np.flatnonzero((room < -1e-6) & ~forced)).size:
            raise InvalidInput(
                f"nominations: link {shown(link.id)} cannot carry them in period {short[0] + 1}"
            )
        left[way] = np.where(forced, room, room.clip(0)).tolist()
    return link.model_copy(update=left)
