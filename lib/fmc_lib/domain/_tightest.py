"""What is left at several TSOs together."""

from collections.abc import Mapping

import numpy as np

from fmc_schemas import Constraint, Limit, Network
from fmc_schemas.shared_domain import intersection

_TIGHTER = {"min": np.maximum, "max": np.minimum, "ramp_up": np.minimum, "ramp_down": np.minimum}


def jointly_remaining(networks: Mapping[str, Network]) -> Network:
    """Their intersection. Each TSO changes its own copy of a shared row or limit, and the tightest counts."""
    if len(networks) == 1:
        return intersection(networks)
    rows: dict[tuple[str, str, int | None], Constraint] = {}
    limits: dict[str, Limit] = {}
    for _, network in sorted(networks.items()):
        for region in network.regions:
            for row in region.constraints:
                if row.ram < rows.setdefault(key := (region.id, row.id, row.period), row).ram:
                    rows[key] = row
        for limit in network.limits:
            limits[limit.id] = _tighter(limits.get(limit.id, limit), limit)

    def tightened(network: Network) -> Network:
        regions = [
            region.model_copy(
                update={"constraints": [rows[region.id, row.id, row.period] for row in region.constraints]}
            )
            for region in network.regions
        ]
        return network.model_copy(update={"regions": regions, "limits": list(limits.values())})

    return intersection({name: tightened(network) for name, network in networks.items()})


def _tighter(one: Limit, other: Limit) -> Limit:
    """Both come from the limit on which the TSOs agreed day-ahead, so they have the same bounds."""
    return one.model_copy(
        update={
            bound: choose(getattr(one, bound), getattr(other, bound)).tolist()
            for bound, choose in _TIGHTER.items()
            if getattr(one, bound) is not None
        }
    )
