"""Invented orders and cancellations, and the networks that they trade in."""

import random
from collections.abc import Iterator
from typing import Literal

import fmc
from fmc_lib.domain import remaining
from fmc_lib.matching import Event, Order
from fmc_schemas import Auction, Case, Network

_SIDES: tuple[Literal["buy", "sell"], ...] = ("buy", "sell")


def invented(auction: Auction, count: int, seed: int = 1) -> Iterator[Event]:
    """Each zone has a price level of its own, so that trade keeps pressing on the network.

    About a third cancel a recent order. Of the orders, a tenth are `ioc`, a twentieth `fok`, a tenth
    icebergs, and in a day of quarter-hours a fifth are for an hour."""
    rng = random.Random(seed)
    level = {zone.id: rng.uniform(60, 80) for zone in auction.zones if not zone.virtual}
    zones = list(level)
    for n in range(count):
        if n and rng.random() < 0.35:
            yield f"e{rng.randrange(max(0, n - 200), n)}"
            continue
        zone, side, first = rng.choice(zones), rng.choice(_SIDES), rng.randrange(auction.periods)
        kind, periods = rng.random(), 1
        price = round(rng.gauss(level[zone] + (4 if side == "sell" else -4), 6) * 2) / 2
        quantity = round(0.1 + rng.expovariate(1 / 25), 1)
        if auction.mtu_minutes == 15 and first // 4 * 4 + 4 <= auction.periods and rng.random() < 0.2:
            first, periods = first // 4 * 4, 4
        order = Order(f"e{n}", zone, side, first + 1, periods, price, quantity)
        if kind < 0.15:
            order = order._replace(restriction="ioc" if kind < 0.1 else "fok")
        yield order._replace(peak=5.0) if 0.15 <= kind < 0.25 else order


def after_auction(case: Case) -> Network:
    result = fmc.clear(case, in_process=True)
    return remaining(case, case.network, result.net_positions, result.link_flows)
