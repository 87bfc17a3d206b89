"""The example's day goes on: the wind forecast falls twice, and the wind farm buys back what it will lack."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from fmc._clear import run_day
from fmc._clients import CoordinatorClient, ExchangeClient
from fmc._clients.positions import positions
from fmc._day import Day
from fmc._example.orders import QUARTERS
from fmc_lib.connection import ServiceError
from fmc_schemas import Book, Case, Result
from fmc_schemas.auction import Intraday
from fmc_schemas.continuous import ContinuousOrder, PublicTrade
from fmc_schemas.operations import RunLimits

WIND_FARM, HOME = "cape-wind", "North"
HOUR, FIRST_FALL, SECOND_FALL = 12, 120, 30  # The hour from noon, and MW.
NOON = range(HOUR * QUARTERS + 1, (HOUR + 1) * QUARTERS + 1)

# Zone, participant, side, MW and price, for that hour.
Terms = tuple[str, str, str, float, float]
IN_THE_AUCTION: list[Terms] = [
    (HOME, WIND_FARM, "buy", FIRST_FALL, 150),
    (HOME, "fjord-hydro", "sell", 200, 42),
]
CONTINUOUS: list[Terms] = [
    ("West", "mesa-solar", "sell", 50, 12),  # The cheapest, but at first the network has no room for it.
    (HOME, "fjord-hydro", "sell", 25, 44),
    ("East", "delta-thermal", "sell", 80, 92),
    (HOME, "north-retail", "buy", 25, 10),
    (HOME, WIND_FARM, "buy", SECOND_FALL, 100),
]


def why_not_set_up(day: Day) -> str | None:
    """For services that others have set up. It changes nothing."""
    for party in day.parties:
        try:
            party.positions(day.auction_id)  # An earlier release has no such route.
        except ServiceError as error:
            return str(error)
    for exchange in day.exchanges:
        try:
            exchange.cancel_intraday_order(day.auction_id, "no such order", participant=WIND_FARM)
        except ServiceError as error:
            if error.status != 404:  # Only an exchange that reaches the shared book gets so far.
                return str(error)
    return None


def play_intraday(day: Day, case: Case, stage: Callable[[str], None], stay_open: bool) -> list[str]:
    """Says what happened, in a few lines. Harmless to repeat."""
    stage("The wind forecast falls, and an intraday auction clears within what is left")
    name = f"{day.auction_id}-intraday"
    result = _hold_auction(day, case, name)
    stage("It falls again, and the wind farm buys continuously")
    day.coordinator.open_intraday(day.auction_id, by_clock=False)
    for terms in CONTINUOUS:
        order = ContinuousOrder.model_validate(_order(terms) | {"zone": terms[0]})
        exchange_of(day, terms[0]).submit_intraday_order(day.auction_id, order)
    parties: list[ExchangeClient | CoordinatorClient] = [*day.exchanges, day.coordinator]
    statements = [*(party.settle(name) for party in parties), next(iter(day.tsos.values())).settle(name)]
    if not stay_open:
        day.coordinator.close_intraday(day.auction_id)
        statements += [party.settle_intraday(day.auction_id) for party in parties]
    lines = [line for statement in statements for line in statement.lines]
    paid = -sum(line.amount for line in lines if (line.role, line.name) == ("participant", WIND_FARM))
    return [
        *_story(day, result),
        f"It pays {paid:,.2f} EUR{' in the auction' * stay_open}. "
        f"The intraday ledgers' {len(lines)} lines add up to {sum(line.amount for line in lines):,.2f} EUR.",
    ]


def _order(terms: Terms) -> dict[str, Any]:
    order = dict(zip(("participant", "side", "quantity", "price"), terms[1:], strict=True))
    return order | {"id": f"{terms[1]}-noon", "period": NOON[0], "periods": len(NOON)}


def exchange_of(day: Day, zone: str) -> ExchangeClient:
    return next(exchange for exchange, zones in day.exchanges.items() if zone in zones)


def _hold_auction(day: Day, case: Case, name: str) -> Result:
    books = {zone: Book() for zone in case.books}
    books[HOME] = Book.model_validate({"curve_orders": [_order(terms) for terms in IN_THE_AUCTION]})
    intraday = Intraday(day_ahead=day.auction_id, first_period=NOON[0])
    later = case.model_copy(update={"intraday": intraday, "books": books, "price_difference_bids": []})
    with closing(Day(later, day.services, day.transports, auction_id=name)) as auction:
        auction.coordinator.open_auction(name, later)
        if auction.coordinator.status(name).state == "open":
            for tso in auction.tsos.values():
                tso.open_auction(name, later)
            auction.load_market()
        return run_day(auction, RunLimits(), None)


def _story(day: Day, result: Result) -> Iterator[str]:
    bought = result.accepted[HOME].curve_orders.get(f"{WIND_FARM}-noon", 0.0)
    price = sum(result.prices[HOME][period - 1] or 0.0 for period in NOON) / len(NOON)
    yield (
        f"Intraday: {WIND_FARM}'s forecast for {HOUR}:00 to {HOUR + 1}:00 falls by {FIRST_FALL} MW. "
        f"It buys {bought:,.1f} MW back in an auction, at {price:,.2f} EUR/MWh."
    )
    fills = exchange_of(day, HOME).intraday_fills(day.auction_id, participant=WIND_FARM)
    numbers, trades = {fill.trade for fill in fills}, day.coordinator.intraday_trades(day.auction_id, HOME)
    purchases = " and ".join(_told(trade) for trade in trades if trade.number in numbers)
    yield f"It falls by {SECOND_FALL} MW more. Continuously, it buys {purchases or 'nothing'}."
    (position,) = positions(day.auction_id, day.parties, participant=WIND_FARM)
    parts = [f"{sold[NOON[0] - 1]:+,.1f} {market}" for market, sold in position.markets.items()]
    yield f"At {HOUR}:00 it must deliver {position.megawatts[NOON[0] - 1]:,.1f} MW: {', '.join(parts)}."


def _told(trade: PublicTrade) -> str:
    where = f"in {HOME}" if trade.sell_zone == HOME else f"across the border from {trade.sell_zone}"
    return f"{trade.quantity:,.1f} MW {where} at {trade.price:,.2f}"
