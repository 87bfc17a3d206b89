"""The coordinator's clearing and the exchanges' markets without their services, for studies and reports."""

import time
from collections.abc import Mapping, Sequence

from fmc_lib.clearing.book import MarketError, ZoneBook, ZoneMarket, ZoneSchedule
from fmc_lib.clearing.search import ClearingFailed, Limits, clear
from fmc_schemas import (
    Auction,
    Book,
    Case,
    Margin,
    MarginInquiry,
    Network,
    Objection,
    PriceDifferenceBid,
    PriceProposal,
    Proposal,
    Reselection,
    Result,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)


def zone_books(case: Case) -> dict[str, ZoneBook]:
    books = {}
    for zone in sorted((zone for zone in case.zones if not zone.virtual), key=lambda zone: zone.id):
        book = case.books.get(zone.id, Book())
        rows = sorted((o.id, o.period, o.side, o.price, o.quantity, o.price_end) for o in book.curve_orders)
        books[zone.id] = ZoneBook.from_orders(zone, case.periods, rows, book.block_orders)
    return books


def clear_directly(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    books: Mapping[str, ZoneBook],
    time_limit: float,
    gap: float | None = None,
) -> Result:
    """By rule 8 this is the services' result. Raises the clearing's own ClearingFailed."""
    exchanges, limits = _Markets(books, auction.hours), Limits(time_limit, None, gap, time.monotonic())
    try:
        clearing = clear(auction, network, bids, exchanges, limits, lambda _: None)
    except MarketError as error:
        raise ClearingFailed(str(error)) from None
    return Result(
        **dict(clearing.result),
        accepted={zone: own.accepted for zone, own in exchanges.schedules.items()},
        paradoxically_rejected={
            zone: own.paradoxically_rejected for zone, own in exchanges.schedules.items()
        },
        price_difference_bids=clearing.accepted_bids,
    )


class _Markets:
    waited = 0.0

    def __init__(self, books: Mapping[str, ZoneBook], hours: float) -> None:
        self._markets, self._hours = {zone: ZoneMarket(book) for zone, book in books.items()}, hours
        self.schedules: dict[str, ZoneSchedule] = {}

    def curves(self) -> dict[str, ZoneCurves]:
        return {zone: market.curves() for zone, market in self._markets.items()}

    def reselect(self, requests: Mapping[str, Reselection]) -> dict[str, Proposal]:
        return {zone: self._markets[zone].reselect(request) for zone, request in requests.items()}

    def margin(self, requests: Mapping[str, MarginInquiry]) -> dict[str, Margin]:
        return {zone: self._markets[zone].margin(request) for zone, request in requests.items()}

    def review(self, requests: Mapping[str, PriceProposal]) -> dict[str, Objection]:
        return {zone: self._markets[zone].review(request) for zone, request in requests.items()}

    def schedule(self, requests: Mapping[str, ZoneOutcome]) -> dict[str, ZoneTotals]:
        self.schedules = {
            zone: self._markets[zone].schedule(own, self._hours) for zone, own in requests.items()
        }
        return {zone: own.totals for zone, own in self.schedules.items()}
