"""How many events a second the library takes, and whether that holds with ten times the book."""

import time
from typing import NamedTuple

from benchmarks.intraday.events import after_auction, invented
from benchmarks.make_case import make_case
from benchmarks.tables import Targets, print_table
from fmc_lib.matching import Capacity, Market
from fmc_schemas import Auction, Case, Network

# Timings of one run differ by a fifth, and a heap that is ten times as large is a little deeper.
FLAT = 1.5


class Pace(NamedTuple):
    """Of one stretch of events. `resting` is the book at its end."""

    per_second: float
    resting: int
    trades: int


def paces(auction: Auction, network: Network, count: int) -> tuple[Pace, Pace]:
    """The first tenth of the events, with the building of the market, and the last tenth."""
    events, tenth = list(invented(auction, count)), count // 10
    found = []
    began = time.process_time()
    market = Market(Capacity(auction, network))
    for start in range(0, 10 * tenth, tenth):
        trades = len(market.replay(events[start : start + tenth]))
        found.append(Pace(tenth / (time.process_time() - began), market.count(), trades))
        began = time.process_time()
    return found[0], found[-1]


def measure(hours: dict[str, Case], count: int, targets: Targets) -> None:
    """The networks are what each case's auction leaves."""
    day = Case.model_validate(make_case((12, 15, 96, 10, 0, 120), 1, blocks=False, today=True))
    alone = Auction.model_validate(
        {"delivery_day": day.delivery_day, "mtu_minutes": 60, "periods": 1, "zones": [{"id": "A"}]}
    )
    found: dict[str, tuple[tuple[Pace, Pace], int | None]] = {
        "One zone": (paces(alone, Network(), 5 * count), 50_000),
        **{name: (paces(case, after_auction(case), count), 2_000) for name, case in hours.items()},
        "96 periods with ramps": (paces(day, after_auction(day), count), None),
    }
    print_table(
        [
            {
                "Network": name,
                "First tenth, events a second": f"{first.per_second:,.0f}",
                "Resting": f"{first.resting:,}",
                "Last tenth, events a second": f"{last.per_second:,.0f}",
                "Resting at the end": f"{last.resting:,}",
                "Trades in the last tenth": f"{last.trades:,}",
            }
            for name, ((first, last), _) in found.items()
        ]
    )
    for name, ((first, last), least) in found.items():
        if least is not None:
            targets.at_least(f"{name}: events a second", min(first.per_second, last.per_second), least)
            targets.at_most(
                f"{name}: the growth in an event's time", first.per_second / last.per_second, FLAT
            )
