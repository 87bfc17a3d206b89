"""A power exchange: keeps its zones' books, and lets only aggregates out."""

from contextlib import closing
from pathlib import Path

from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.ledger import energy_amounts, energy_entries
from fmc_lib.service import Caller, Party, Transports, subject
from fmc_px.auction import _store as store
from fmc_px.auction._books import Books
from fmc_px.auction._runs import Runs
from fmc_px.auction.market import MarketError, ZoneMarket, clear_alone, greatest_surplus, surpluses
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Auction, OrderSchedule, ReferencePositions, Zone
from fmc_schemas.welfare import ZoneWelfare


class Exchange(Party):
    role = "px"
    migrations = Path(__file__).parent / "_migrations"

    def __init__(self, settings: ExchangeSettings, transports: Transports) -> None:
        super().__init__(settings, transports)
        self._tso_url, self._zones = settings.tso_url, settings.zones
        self.books = Books(settings, self.database, self.auctions)
        self.runs = Runs(self.database, self.auctions, self.books)
        self._welfares: dict[str, dict[str, ZoneWelfare]] = {}

    def close(self) -> None:
        self.books.clerk.close()
        super().close()

    def own_zones(self, auction: Auction) -> list[Zone]:
        return [zone for zone in super().own_zones(auction) if zone.id in self._zones]

    def add_members(self, participants: set[str]) -> int:
        with self.database.writing() as connection:
            return store.add_members(connection, participants)

    def members(self) -> list[str]:
        with self.database.reading() as connection:
            return store.all_members(connection)

    def settle(self, auction_id: str) -> None:
        """M5"""
        hours, name, lines = self.auctions.definition(auction_id).hours, self.settings.name, []
        everyone = Caller("operator", name)
        for zone in self.books.zones(auction_id):
            schedule = self._whole_schedule(auction_id, zone)
            book = self.books.orders(auction_id, zone.id, everyone)
            amounts = energy_amounts(book, schedule.accepted, schedule.prices, hours)
            lines += energy_entries(zone.id, name, amounts, ("exchange", name))
        self.ledger.settle(subject(auction_id), lines)

    def welfare(self, auction_id: str) -> dict[str, ZoneWelfare]:
        if auction_id not in self._welfares:
            zones = self.books.zones(auction_id)
            self._welfares[auction_id] = {zone.id: self._zone_welfare(auction_id, zone) for zone in zones}
        return self._welfares[auction_id]

    def first_clearing(self, auction_id: str, zone_id: str, net_positions: list[float] | None) -> list[float]:
        periods, zone = self.auctions.definition(auction_id).periods, self.books.zone(auction_id, zone_id)
        if net_positions is None:
            net_positions = self._reference(auction_id).get(zone_id, [0.0] * periods)
        if len(net_positions) != periods:
            raise Invalid([f"net_positions: needs one value for each of {periods} periods"])
        try:
            return ZoneMarket(self.books.load(auction_id, zone)).first_clearing(net_positions)
        except MarketError as error:
            raise Invalid([str(error)]) from None

    def _whole_schedule(self, auction_id: str, zone: Zone) -> OrderSchedule:
        stored = self.books.firm_schedule(auction_id, zone.id, Caller("operator", self.settings.name))
        return OrderSchedule.model_validate_json(str(stored))

    def _zone_welfare(self, auction_id: str, zone: Zone) -> ZoneWelfare:
        schedule, book = self._whole_schedule(auction_id, zone), self.books.load(auction_id, zone)
        hours = self.auctions.definition(auction_id).hours
        consumers, producers = surpluses(book, schedule.accepted, schedule.prices)
        alone = clear_alone(book, hours)
        return ZoneWelfare(
            consumer_surplus=consumers * hours,
            producer_surplus=producers * hours,
            isolated_welfare=alone.totals.welfare * hours,
            isolated_welfare_bound=max(greatest_surplus(book, alone.prices), alone.totals.welfare) * hours,
        )

    def _reference(self, auction_id: str) -> dict[str, list[float]]:
        """S5. It serves the first clearing alone, so no result depends on it."""
        if self._tso_url is None:
            return {}
        with closing(self.connect("the TSO", self._tso_url, None, 10)) as tso:
            try:
                return tso.call(
                    "GET", route("auctions", auction_id, "reference"), ReferencePositions
                ).net_positions
            except ServiceError as error:
                raise Conflict(
                    f"there are no reference net positions, so give net_positions: {error}"
                ) from None
