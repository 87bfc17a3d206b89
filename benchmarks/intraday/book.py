"""How many events a second the library takes, and whether that holds with ten times the book."""

import gc
import time
from typing import NamedTuple

from benchmarks.intraday.events import after_auction, invented
from benchmarks.make_case import make_case
from benchmarks.tables import Targets, print_table
from fmc_lib.matching import Capacity, Event, Market, Match, Order, Resting
from fmc_schemas import Auction, Case, Network

# Timings vary from run to run, and a heap that is ten times as large is a little deeper.
FLAT = 1.5


class Pace(NamedTuple):
    per_second: float
    trades: int
    resting: int
    growth: float


def timed(market: Market, events: list[Event]) -> tuple[float, list[Match]]:
    """CPU seconds. The benchmark's own objects are kept from the garbage collector."""
    gc.freeze()
    began = time.process_time()
    matches = market.replay(events)
    return time.process_time() - began, matches


def pace(auction: Auction, network: Network, count: int) -> Pace:
    """Then a fifth as many events again, on the book that these leave and on one ten times as large.

    Its other orders are copies at prices that nothing meets, so that the trades are the same."""
    events = list(invented(auction, count + count // 5))
    market = Market(Capacity(auction, network))
    seconds, matches = timed(market, events[:count])
    book = [own for event in events[:count] if isinstance(event, Order) and (own := market.resting(event.id))]
    positions = {zone.id: [0.0] * auction.periods for zone in auction.zones}
    for sale, purchase, quantity, _ in matches:
        for period in range(sale.period - 1, sale.period - 1 + sale.periods):
            positions[sale.zone][period] += quantity
            positions[purchase.zone][period] -= quantity
    copies = [_far_copy(own, n) for n in range(1, 10) for own in book]
    (small, few), (large, many) = (
        timed(Market(Capacity(auction, network, positions), resting), events[count:])
        for resting in (book, book + copies)
    )
    if few != many:
        raise SystemExit("the larger book gave other trades")
    return Pace(count / seconds, len(matches), len(book), large / small)


def _far_copy(resting: Resting, number: int) -> Resting:
    order = resting.order
    price = order.price + 200 * number * (1 if order.side == "sell" else -1)
    return resting._replace(order=order._replace(id=f"{order.id}/{number}", price=price))


def measure(hours: dict[str, Case], count: int, targets: Targets) -> None:
    """The networks are what each case's auction leaves."""
    day = Case.model_validate(make_case((12, 15, 96, 10, 0, 120), 1, blocks=False, today=True))
    alone = Auction.model_validate(
        {"delivery_day": day.delivery_day, "mtu_minutes": 60, "periods": 1, "zones": [{"id": "A"}]}
    )
    found: dict[str, tuple[Pace, int | None]] = {
        "One zone": (pace(alone, Network(), count), 50_000),
        **{name: (pace(case, after_auction(case), count), 2_000) for name, case in hours.items()},
        "12 zones, 96 periods, ramps": (pace(day, after_auction(day), count // 5), None),
    }
    print_table(
        [
            {
                "Network": name,
                "Events a second": f"{own.per_second:,.0f}",
                "Trades": f"{own.trades:,}",
                "Resting": f"{own.resting:,}",
                "Time with ten times the book": f"{own.growth:.2f}",
            }
            for name, (own, _) in found.items()
        ]
    )
    for name, (own, least) in found.items():
        if least is not None:
            targets.at_least(f"{name}: events a second", own.per_second, least)
        targets.at_most(f"{name}: the time with ten times the book", own.growth, FLAT)
