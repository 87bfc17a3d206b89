"""Adds up what participants must deliver: their sales less their purchases, by zone and period."""

from collections.abc import Iterable
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from fmc_schemas.positions import Market, Position, Positions


class Sale(NamedTuple):
    participant: str
    zone: str
    market: Market
    megawatts: ArrayLike  # In each period, and negative for a purchase.


def carried(participant: str, source: str, sink: str, market: Market, megawatts: ArrayLike) -> list[Sale]:
    """Who carries power delivers it in the zone that it leaves, and takes it in the other."""
    return [
        Sale(participant, source, market, megawatts),
        Sale(participant, sink, market, np.negative(megawatts)),
    ]


def added_up(sales: Iterable[Sale], participant: str | None = None) -> Positions:
    """Of one participant, or of all. A market in which it has nothing is left out."""
    sums: dict[tuple[str, str], dict[Market, np.ndarray]] = {}
    for sale in sales:
        if participant in (None, sale.participant) and np.any(sale.megawatts):
            own = sums.setdefault((sale.participant, sale.zone), {})
            own[sale.market] = np.add(own.get(sale.market, 0.0), sale.megawatts)
    return Positions(
        positions=[
            Position(
                participant=name,
                zone=zone,
                megawatts=np.sum(list(own.values()), axis=0).tolist(),
                markets={market: own[market].tolist() for market in get_args(Market) if market in own},
            )
            for (name, zone), own in sorted(sums.items())
        ]
    )
