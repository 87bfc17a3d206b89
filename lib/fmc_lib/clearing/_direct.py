"""The coordinator's clearing and the exchanges' books in one process, without their services."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from fmc_lib.clearing.book import MarketError, ZoneBook, ZoneMarket, surpluses
from fmc_lib.clearing.search import Clearing, ClearingFailed, Limits, clear
from fmc_lib.clearing.trade import BookId
from fmc_schemas import (
    Accepted,
    Auction,
    Case,
    Margin,
    MarginInquiry,
    Network,
    Objection,
    OrderSchedule,
    PriceDifferenceBid,
    PriceProposal,
    Proposal,
    PublicResult,
    Reselection,
    Result,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
    ZoneWelfare,
)

# The search for a figure to compare with stops after this long. Its bound is shown with it.
_SECONDS_ALONE = 2.0

Question = TypeVar("Question")
Answer = TypeVar("Answer")


def zone_books(case: Case) -> dict[BookId, ZoneBook]:
    zones, books = {zone.id: zone for zone in case.zones}, {}
    for zone, held in sorted(case.books_by_exchange().items()):
        for exchange, book in held.items():
            rows = sorted(
                (o.id, o.period, o.side, o.price, o.quantity, o.price_end, o.periods)
                for o in book.curve_orders
            )
            own = ZoneBook.from_orders(case, zones[zone], rows, book.block_orders, book.complex_orders)
            books[BookId(zone, exchange)] = own
    return books


def clear_directly(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    books: Mapping[BookId, ZoneBook],
    time_limit: float,
    gap: float | None = None,
) -> Result:
    """By rule 8 this is the services' result. Raises the clearing's own ClearingFailed."""
    clearing, schedules = _cleared(
        auction, network, bids, books, Limits(time_limit, None, gap, time.monotonic())
    )
    by_zone: dict[str, list[OrderSchedule]] = {}
    for book, schedule in schedules.items():
        by_zone.setdefault(book.zone, []).append(schedule)
    return Result(
        **dict(clearing.result),
        accepted={
            zone: Accepted(
                **{
                    kind: _joined(getattr(part.accepted, kind) for part in parts)
                    for kind in Accepted.model_fields
                }
            )
            for zone, parts in by_zone.items()
        },
        paradoxically_rejected={
            zone: _joined(part.paradoxically_rejected for part in parts) for zone, parts in by_zone.items()
        },
        price_difference_bids=clearing.accepted_bids,
    )


def clear_alone(
    auction: Auction, book: ZoneBook, time_limit: float = math.inf
) -> tuple[PublicResult, OrderSchedule]:
    """One book at a net position of 0."""
    alone, own = auction.model_copy(update={"zones": [book.zone]}), BookId(book.zone.id, "")
    limits = Limits(time_limit, None, None, time.monotonic(), not_before=math.inf)
    clearing, schedules = _cleared(alone, Network(), [], {own: book}, limits)
    return clearing.result, schedules[own]


def book_welfare(
    auction: Auction, book: ZoneBook, accepted: Accepted, prices: Sequence[float | None]
) -> ZoneWelfare:
    """What its orders gained, and what they would have gained alone."""
    consumers, producers = surpluses(book, accepted, prices)
    alone, _ = clear_alone(auction, book, _SECONDS_ALONE)
    return ZoneWelfare(
        consumer_surplus=consumers * auction.hours,
        producer_surplus=producers * auction.hours,
        isolated_welfare=alone.welfare,
        isolated_welfare_bound=alone.welfare_bound,
    )


def _cleared(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    books: Mapping[BookId, ZoneBook],
    limits: Limits,
) -> tuple[Clearing, dict[BookId, OrderSchedule]]:
    exchanges = _Markets(books)
    try:
        return clear(auction, network, bids, exchanges, limits, lambda _: None), exchanges.schedules
    except MarketError as error:
        raise ClearingFailed(str(error)) from None


def _joined(parts: Iterable[dict[str, Answer]]) -> dict[str, Answer]:
    return {name: value for part in parts for name, value in part.items()}


class _Markets:
    waited, absent = 0.0, ()

    def __init__(self, books: Mapping[BookId, ZoneBook]) -> None:
        self._markets = {name: ZoneMarket(book) for name, book in books.items()}
        self.schedules: dict[BookId, OrderSchedule] = {}

    def curves(self) -> dict[BookId, ZoneCurves]:
        return {book: market.curves() for book, market in self._markets.items()}

    def reselect(self, requests: Mapping[BookId, Reselection]) -> dict[BookId, Proposal]:
        return self._ask(ZoneMarket.reselect, requests)

    def margin(self, requests: Mapping[BookId, MarginInquiry]) -> dict[BookId, Margin]:
        return self._ask(ZoneMarket.margin, requests)

    def review(self, requests: Mapping[BookId, PriceProposal]) -> dict[BookId, Objection]:
        return self._ask(ZoneMarket.review, requests)

    def schedule(self, requests: Mapping[BookId, ZoneOutcome]) -> dict[BookId, ZoneTotals]:
        schedules = self._ask(ZoneMarket.schedule, requests)
        self.schedules = {book: own.orders for book, own in schedules.items()}
        return {book: own.totals for book, own in schedules.items()}

    def _ask(
        self, method: Callable[[ZoneMarket, Question], Answer], requests: Mapping[BookId, Question]
    ) -> dict[BookId, Answer]:
        return {book: method(self._markets[book], request) for book, request in requests.items()}
