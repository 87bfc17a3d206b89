"""How much more the same events trade within a flow-based domain than within the NTCs that fit it."""

from typing import NamedTuple

import numpy as np

from benchmarks.intraday.events import after_auction, invented
from benchmarks.tables import print_table
from fmc_lib.domain import indicators
from fmc_lib.matching import Capacity, Event, Market
from fmc_schemas import Auction, Case, Link, Network
from fmc_schemas.base import MOST_CAPACITY


class Traded(NamedTuple):
    """MWh, and the EUR between the limits of the orders that met."""

    volume: float
    between_zones: float
    surplus: float


def traded(auction: Auction, network: Network, events: list[Event]) -> Traded:
    totals = np.zeros(3)
    for sale, purchase, quantity, _ in Market(Capacity(auction, network)).replay(events):
        weights = [1, sale.zone != purchase.zone, purchase.price - sale.price]
        totals += np.multiply(weights, quantity * sale.periods * auction.hours)
    return Traded(*totals.tolist())


def as_ntcs(auction: Auction, network: Network) -> Network:
    """`fmc domain`'s NTCs as links. They leave nothing for DC links, so the case must be one region."""
    if [len(region.zones) for region in network.regions] != [len(auction.zones)]:
        raise SystemExit("the comparison with NTCs needs a case whose zones are all in one region")
    if any(row.ram < 0 for row in network.regions[0].constraints):
        raise SystemExit("no NTCs fit a domain with a negative margin")
    ntc = {
        tuple(border.split(">")): [MOST_CAPACITY if mw is None else mw for mw in series]
        for border, series in indicators(auction, network).ntc.items()
    }
    links = [
        {"id": f"{a}-{b}", "from": a, "to": b, "capacity_forward": ntc[a, b], "capacity_backward": ntc[b, a]}
        for a, b in ntc
        if a < b
    ]
    return Network(links=[Link.model_validate(link) for link in links])


def measure(hours: dict[str, Case], count: int) -> None:
    """Each hour has events of its own seed. The sums are over the hours."""
    found: dict[tuple[str, str], list[Traded]] = {}
    for seed, case in enumerate(hours.values(), 1):
        events = list(invented(case, count, seed))
        for when, network in (("After the auction", after_auction(case)), ("Whole domain", case.network)):
            ways = {
                "NTCs": as_ntcs(case, network),
                "Flow-based, DC links at 0": network.model_copy(update={"links": []}),
                "Flow-based": network,
            }
            for way, within in ways.items():
                found.setdefault((when, way), []).append(traded(case, within, events))
    rows = []
    for (when, way), own in found.items():
        figures, base = np.array(own), np.array(found[when, "NTCs"])
        row = {"Capacity": when, "Within": way}
        names = ("Traded, MWh", "Between zones, MWh", "Surplus, EUR")
        for name, total, less in zip(names, figures.sum(axis=0), base.sum(axis=0), strict=True):
            row[name] = f"{total:,.0f}" + (f" ({total / less - 1:+.0%})" if way != "NTCs" and less else "")
        if way != "NTCs":
            gains = figures[:, 0] / base[:, 0] - 1
            row["Traded, by hour"] = f"{gains.min():+.0%} to {gains.max():+.0%}"
        rows.append(row)
    print_table(rows)
