"""What each participant has sold at this exchange for a day."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache

from fmc_lib.positions import Sale, added_up
from fmc_lib.service import Caller, Party
from fmc_lib.service.positions import auctions_of_day, day_ahead_of
from fmc_px.auction._standing import net_sales
from fmc_px.auction.service import DayAhead
from fmc_schemas import Book
from fmc_schemas.positions import Market, Positions

# For a day, and one participant or all: the net sales of continuous trades, by participant and zone.
Continuous = Callable[[str, str | None], Mapping[tuple[str, str], list[float]]]


class ExchangePositions:
    def __init__(self, party: Party, day_ahead: DayAhead, continuous: Continuous) -> None:
        self._auctions, self._day_ahead, self._continuous = party.auctions, day_ahead, continuous
        self._operator = Caller("operator", party.settings.name)
        # A trading page asks after every fill, and a firm schedule never changes.
        self._firm = lru_cache(16)(lambda auction_id: list(self._scheduled(auction_id)))

    def of_day(self, auction_id: str, participant: str | None = None) -> Positions:
        day = day_ahead_of(self._auctions, auction_id)
        firm = auctions_of_day(self._auctions, day, "firm", "decoupled")
        sales = [sale for own in firm for sale in self._firm(own)]
        sales += [Sale(*who, "continuous", sold) for who, sold in self._continuous(day, participant).items()]
        return added_up(sales, participant)

    def _scheduled(self, auction_id: str) -> Iterator[Sale]:
        auction = self._auctions.definition(auction_id)
        market: Market = "intraday auctions" if auction.intraday else "day-ahead"
        for zone in self._day_ahead.books.zones(auction_id):
            accepted = self._day_ahead.whole_schedule(auction_id, zone).accepted
            books = defaultdict[str, Book](Book)
            for kind, orders in self._day_ahead.books.orders(auction_id, zone.id, self._operator):
                for order in orders:
                    getattr(books[order.participant], kind).append(order)
            for participant, book in books.items():
                yield Sale(participant, zone.id, market, net_sales(book, accepted, auction.periods))
