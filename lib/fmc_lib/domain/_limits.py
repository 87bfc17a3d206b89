"""A network's limits: their bounds as rows, and what their prices charge on zones and links."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Floats
from fmc_schemas import Limit, Network, PublicResult


@dataclass(frozen=True)
class LevelRow:
    """The factors times the net positions and link flows add up to `most` at most."""

    zones: dict[str, float]
    links: dict[str, float]
    most: float


def level_rows(network: Network, period: int) -> Iterator[LevelRow]:
    """Each `max` and `min` in one period, counted from 1. Ramps have no part in them."""
    for limit in network.limits:
        for sign, bound in ((1, limit.max), (-1, limit.min)):
            if bound is not None:
                yield LevelRow(
                    {zone: sign * factor for zone, factor in limit.zones.items()},
                    {link: sign * factor for link, factor in limit.links.items()},
                    sign * (bound[period - 1] if isinstance(bound, list) else bound),
                )


def less_firm_use(
    limit: Limit, positions: Mapping[str, Floats], flows: Mapping[str, Floats], periods: int
) -> Limit:
    """What a limit leaves beside these net positions and link flows. `initial` holds all that flowed."""
    used = np.zeros(periods)
    for factors, series in ((limit.zones, positions), (limit.links, flows)):
        used += sum(factor * series[name] for name, factor in factors.items() if name in series)
    rise = np.diff(used, prepend=used[0] if limit.initial is None else 0.0)
    taken = {"min": used, "max": used, "ramp_up": rise, "ramp_down": -rise}
    return limit.model_copy(
        update={
            field: (getattr(limit, field) - part).tolist()
            for field, part in taken.items()
            if getattr(limit, field) is not None and part.any()
        }
    )


class Charges:
    """EUR/MWh by period, from the prices of a result's limits."""

    def __init__(self, network: Network, result: PublicResult) -> None:
        none = np.zeros(len(next(iter(result.prices.values()))))
        # On each MW of a limit's sum, which also eases the next period's ramp.
        self.of_limit = {limit.id: none for limit in network.limits} | {
            name: np.add(own.level_prices, own.ramp_prices) - [*own.ramp_prices[1:], 0.0]
            for name, own in result.limits.items()
        }
        self.on_zone = dict.fromkeys(result.prices, none)
        self.on_link = {link.id: none for link in network.links}
        for limit in network.limits:
            for charged, factors in ((self.on_zone, limit.zones), (self.on_link, limit.links)):
                for name, factor in factors.items():
                    charged[name] = charged[name] + factor * self.of_limit[limit.id]
        # The uncut price that a zone's region and links see.
        self.network_prices: dict[str, list[float]] = {
            zone: (self.on_zone[zone] + (result.uncut_prices.get(zone) or [p or 0.0 for p in own])).tolist()
            for zone, own in result.prices.items()
        }
