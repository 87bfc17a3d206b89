"""One network among several TSOs: each owns its rows, and all state the same regions and links."""

from collections.abc import Mapping

import numpy as np

from fmc_schemas.faults import InvalidInput, shown
from fmc_schemas.network import Constraint, Link, Network, Region


def rows_of(network: Network, tso: str | None) -> Network:
    """None stands for the rows that name no TSO."""
    regions = [
        region.model_copy(
            update={"constraints": [row for row in region.constraints if (row.tso or None) == tso]}
        )
        for region in network.regions
    ]
    return network.model_copy(update={"regions": regions})


def intersection(networks: Mapping[str, Network]) -> Network:
    """Every TSO's rows, and on each link the least capacity that any of them gives."""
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
    )


def _frame(network: Network) -> object:
    regions = {region.id: (set(region.zones), region.lta) for region in network.regions}
    return regions, {link.id: (link.from_zone, link.to_zone, link.loss) for link in network.links}


def _region(region: Region, networks: Mapping[str, Network]) -> Region:
    rows: dict[tuple[str, int | None], Constraint] = {}
    for name, network in networks.items():
        for row in next(own for own in network.regions if own.id == region.id).constraints:
            if (known := rows.setdefault((row.id, row.period), row)) is not row and known != row:
                raise InvalidInput(
                    f"{name} and another TSO publish different rows with the id {shown(row.id)}"
                )
    return region.model_copy(update={"constraints": list(rows.values())})


def _link(link: Link, networks: Mapping[str, Network]) -> Link:
    stated = [own for network in networks.values() for own in network.links if own.id == link.id]
    least = {
        way: np.min(np.broadcast_arrays(*(getattr(own, way) for own in stated)), axis=0).tolist()
        for way in ("capacity_forward", "capacity_backward")
    }
    return link.model_copy(update=least)
