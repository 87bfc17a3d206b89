"""The day-ahead auction at an exchange: its books and runs, M3.1, positions, and each zone's welfare."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from fmc_lib.clearing import book_welfare
from fmc_lib.clearing.book import MarketError, ZoneMarket
from fmc_lib.connection import Connect, ServiceError, route
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.positions import Sale
from fmc_lib.service import Auctions, Caller, incomplete
from fmc_lib.storage import Database
from fmc_px.auction._books import Books
from fmc_px.auction._runs import Runs
from fmc_px.auction._standing import net_sales, require_uncoupled
from fmc_px.auction.warnings import empty_books
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Book, OrderSchedule, ReferencePositions, Zone
from fmc_schemas.agreement import HeldZone
from fmc_schemas.operations import GateWarning
from fmc_schemas.positions import Market
from fmc_schemas.welfare import ZoneWelfare


class DayAhead:
    def __init__(
        self, settings: ExchangeSettings, database: Database, auctions: Auctions, connect: Connect
    ) -> None:
        self._settings, self._database, self._auctions, self._connect = settings, database, auctions, connect
        self._operator = Caller("operator", settings.name)
        self.books = Books(settings, database, auctions)
        self.runs = Runs(database, auctions, self.books)
        # A firm schedule never changes, and a trading page asks for its position after every fill.
        self.welfare, self._firm_sales = lru_cache(16)(self._welfare), lru_cache(16)(self._sales)

    def close(self) -> None:
        self.books.editor.close()

    def warnings(self, auction_id: str) -> Iterator[GateWarning]:
        return empty_books(self._database, self._settings.name, self.books.zones(auction_id), auction_id)

    def sales(self, day: str, _: str | None) -> list[Sale]:
        """Returns what each participant has sold in the day's firm auctions."""
        return [
            sale
            for name in self._auctions.of_day(day, "firm", "decoupled")
            for sale in self._firm_sales(name)
        ]

    def first_clearing(
        self, auction_id: str, zone_id: str, net_positions: list[float] | None
    ) -> list[float | None]:
        auction, zone = self._auctions.definition(auction_id), self.books.zone(auction_id, zone_id)
        periods = auction.periods
        if net_positions is None:
            net_positions = self._reference(auction_id).get(zone_id, [0.0] * periods)
        if len(net_positions) != periods:
            raise Invalid([f"net_positions: needs one value for each of {periods} periods"])
        try:
            return auction.traded(ZoneMarket(self.books.load(auction_id, zone)).first_clearing(net_positions))
        except MarketError as error:
            raise Invalid([str(error)]) from None

    def whole_schedule(self, auction_id: str, zone: Zone) -> OrderSchedule:
        stored = self.books.firm_schedule(auction_id, zone.id, self._operator)
        return OrderSchedule.model_validate_json(str(stored))

    def held_zone(self, auction_id: str, zone: Zone) -> HeldZone:
        schedule = self.whole_schedule(auction_id, zone)
        periods = self._auctions.definition(auction_id).periods
        book = self.books.orders(auction_id, zone.id, self._operator)
        return HeldZone(prices=schedule.prices, net_sales=net_sales(book, schedule.accepted, periods))

    def leave_coupling(self, auction_id: str, despite_restore: bool) -> None:
        if self._auctions.state(auction_id) in ("open", "closed"):
            may_have_voted = not despite_restore and auction_id in incomplete(self._database)
            require_uncoupled(
                self._settings, self._connect, auction_id, self.books.zones(auction_id), may_have_voted
            )
        self.runs.clear_alone(auction_id)

    def _sales(self, auction_id: str) -> list[Sale]:
        auction, sales = self._auctions.definition(auction_id), []
        market: Market = "intraday auctions" if auction.intraday else "day-ahead"
        for zone in self.books.zones(auction_id):
            accepted, books = self.whole_schedule(auction_id, zone).accepted, defaultdict[str, Book](Book)
            for kind, orders in self.books.orders(auction_id, zone.id, self._operator):
                for order in orders:
                    getattr(books[order.participant], kind).append(order)
            for participant, book in books.items():
                sales.append(Sale(participant, zone.id, market, net_sales(book, accepted, auction.periods)))
        return sales

    def _welfare(self, auction_id: str) -> dict[str, ZoneWelfare]:
        return {zone.id: self._zone_welfare(auction_id, zone) for zone in self.books.zones(auction_id)}

    def _zone_welfare(self, auction_id: str, zone: Zone) -> ZoneWelfare:
        schedule, book = self.whole_schedule(auction_id, zone), self.books.load(auction_id, zone)
        prices = [price or 0.0 for price in schedule.prices]  # No MW is traded where there is none.
        return book_welfare(self._auctions.definition(auction_id), book, schedule.accepted, prices)

    def _reference(self, auction_id: str) -> dict[str, list[float]]:
        """S5. It serves the first clearing alone, so no result depends on it."""
        if self._settings.tso_url is None:
            return {}
        tso = self._connect("the TSO", self._settings.tso_url, None, 10)
        try:
            return tso.call(
                "GET", route("auctions", auction_id, "reference"), ReferencePositions
            ).net_positions
        except ServiceError as error:
            raise Conflict(f"there are no reference net positions, so give net_positions: {error}") from None
