"""One network among several TSOs: each owns its rows, and all state the same regions and links.

Any of them may state a region's borders, a link's tariff or a limit, and those that do must agree.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.network import Border, Constraint, Limit, Link, Network, Region

_Stated = TypeVar("_Stated")


def rows_of(network: Network, tso: str | None) -> Network:
    """None stands for the rows that name no TSO. Every TSO gets the rest whole, and checks it."""
    regions = [
        region.model_copy(
            update={"constraints": [row for row in region.constraints if (row.tso or None) == tso]}
        )
        for region in network.regions
    ]
    return network.model_copy(update={"regions": regions})


def intersection(networks: Mapping[str, Network]) -> Network:
    """Every TSO's rows and limits, and on each link the least capacity that any of them gives."""
    (first_name, first), *others = networks.items()
    for name, network in others:
        if _frame(network) != _frame(first):
            raise InvalidInput(
                f"{name} and {first_name} state different regions, links or long-term allocations"
            )
    if not others:
        return first
    return Network(
        regions=[_region(region, networks) for region in first.regions],
        links=[_link(link, networks) for link in first.links],
        limits=_limits(networks),
        default_periods=sorted({period for own in networks.values() for period in own.default_periods}),
    )


def _frame(network: Network) -> object:
    regions = {region.id: (set(region.zones), region.lta) for region in network.regions}
    return regions, {link.id: (link.from_zone, link.to_zone, link.loss) for link in network.links}


def _agreed(what: str, stated: Mapping[str, _Stated], meaning: Callable[[_Stated], object]) -> _Stated:
    first, *others = sorted(stated)
    for name in others:
        if meaning(stated[name]) != meaning(stated[first]):
            raise InvalidInput(f"{name} and {first} disagree on {what}")
    return stated[first]


def _plain(value: object) -> object:
    """A list of equal numbers says what one number does."""
    return value[0] if isinstance(value, list) and len(set(value)) == 1 else value


def _region(region: Region, networks: Mapping[str, Network]) -> Region:
    rows: dict[tuple[str, int | None], Constraint] = {}
    borders: dict[str, list[Border]] = {}
    for name, network in networks.items():
        own = next(own for own in network.regions if own.id == region.id)
        for row in own.constraints:
            if (known := rows.setdefault((row.id, row.period), row)) is not row and known != row:
                raise InvalidInput(
                    f"{name} and another TSO publish different rows with the id {shown(row.id)}"
                )
        if own.borders:
            borders[name] = own.borders
    joint: dict[str, object] = {"constraints": list(rows.values())}
    if borders:
        joint["borders"] = _agreed(f"the borders of region {shown(region.id)}", borders, _weights)
    return region.model_copy(update=joint)


def _weights(borders: list[Border]) -> dict[frozenset[str], float]:
    return {frozenset((border.from_zone, border.to_zone)): border.weight for border in borders}


def _link(link: Link, networks: Mapping[str, Network]) -> Link:
    import numpy as np  # A tenth of a second, which those who only hand out rows can do without.

    stated = {name: own for name, network in networks.items() for own in network.links if own.id == link.id}
    joint = {
        way: np.min(np.broadcast_arrays(*(getattr(own, way) for own in stated.values())), axis=0).tolist()
        for way in ("capacity_forward", "capacity_backward")
    }
    if (short := np.flatnonzero(np.add(*joint.values()) < 0)).size:
        raise InvalidInput(
            f"on link {shown(link.id)} in period {short[0] + 1}, one TSO forces more than another allows"
        )
    if tariffs := {name: own.tariff for name, own in stated.items() if np.any(own.tariff)}:
        joint["tariff"] = _agreed(f"the tariff of link {shown(link.id)}", tariffs, _plain)
    return link.model_copy(update=joint)


def _limits(networks: Mapping[str, Network]) -> list[Limit]:
    stated: dict[str, dict[str, Limit]] = {}
    for name, network in networks.items():
        for limit in network.limits:
            stated.setdefault(limit.id, {})[name] = limit
    return [
        _agreed(f"limit {shown(name)}", own, lambda limit: [_plain(value) for _, value in limit])
        for name, own in stated.items()
    ]
