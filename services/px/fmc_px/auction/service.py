"""The day-ahead auction at an exchange: its books and runs, M3.1, and each zone's welfare."""

from contextlib import closing

from fmc_lib.clearing import book_welfare
from fmc_lib.clearing.book import MarketError, ZoneMarket
from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.service import Caller, Party
from fmc_px.auction._books import Books
from fmc_px.auction._runs import Runs
from fmc_px.auction._standing import net_sales, require_uncoupled
from fmc_px.settings import ExchangeSettings
from fmc_schemas import OrderSchedule, ReferencePositions, Zone
from fmc_schemas.agreement import HeldZone
from fmc_schemas.welfare import ZoneWelfare


class DayAhead:
    def __init__(self, party: Party, settings: ExchangeSettings) -> None:
        self._party, self._settings, self._auctions = party, settings, party.auctions
        self.books = Books(settings, party.database, party.auctions)
        self.runs = Runs(party.database, party.auctions, self.books)
        self._welfares: dict[str, dict[str, ZoneWelfare]] = {}

    def close(self) -> None:
        self.books.editor.close()

    def welfare(self, auction_id: str) -> dict[str, ZoneWelfare]:
        if auction_id not in self._welfares:
            zones = self.books.zones(auction_id)
            self._welfares[auction_id] = {zone.id: self._zone_welfare(auction_id, zone) for zone in zones}
        return self._welfares[auction_id]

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
        stored = self.books.firm_schedule(auction_id, zone.id, Caller("operator", self._settings.name))
        return OrderSchedule.model_validate_json(str(stored))

    def held_zone(self, auction_id: str, zone: Zone) -> HeldZone:
        schedule, periods = (
            self.whole_schedule(auction_id, zone),
            self._auctions.definition(auction_id).periods,
        )
        book = self.books.orders(auction_id, zone.id, Caller("operator", self._settings.name))
        return HeldZone(prices=schedule.prices, net_sales=net_sales(book, schedule.accepted, periods))

    def leave_coupling(self, auction_id: str, despite_restore: bool) -> None:
        if self._auctions.state(auction_id) in ("open", "closed"):
            require_uncoupled(self._party, auction_id, self._settings.exchange, despite_restore)
        self.runs.clear_alone(auction_id)

    def _zone_welfare(self, auction_id: str, zone: Zone) -> ZoneWelfare:
        schedule, book = self.whole_schedule(auction_id, zone), self.books.load(auction_id, zone)
        prices = [price or 0.0 for price in schedule.prices]  # No MW is traded where there is none.
        return book_welfare(self._auctions.definition(auction_id), book, schedule.accepted, prices)

    def _reference(self, auction_id: str) -> dict[str, list[float]]:
        """S5. It serves the first clearing alone, so no result depends on it."""
        if self._settings.tso_url is None:
            return {}
        with closing(self._party.connect("the TSO", self._settings.tso_url, None, 10)) as tso:
            try:
                return tso.call(
                    "GET", route("auctions", auction_id, "reference"), ReferencePositions
                ).net_positions
            except ServiceError as error:
                raise Conflict(
                    f"there are no reference net positions, so give net_positions: {error}"
                ) from None
