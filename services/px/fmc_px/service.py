"""A power exchange: its packages, wired together."""

from pathlib import Path
from types import MappingProxyType

from fmc_lib.service import Party, Transports
from fmc_px.auction.service import DayAhead
from fmc_px.futures.service import Futures
from fmc_px.intraday.service import Intraday, apply_released_note
from fmc_px.members.service import Membership
from fmc_px.prices import DayPrices
from fmc_px.settings import ExchangeSettings
from fmc_px.settlement.service import Accounts
from fmc_schemas import Auction, Zone
from fmc_schemas.agreement import HeldZone


class Exchange(Party):
    role = "px"
    migrations = Path(__file__).parent / "_migrations"
    settings: ExchangeSettings
    released_notes = MappingProxyType({"intraday orders": apply_released_note})

    def __init__(self, settings: ExchangeSettings, transports: Transports) -> None:
        super().__init__(settings, transports)
        database, auctions, jobs = self.database, self.auctions, self.jobs
        self.members = Membership(database)
        self.day_ahead = DayAhead(settings, database, auctions, self.connect)
        self.gates.missing = self.day_ahead.warnings
        self.prices = DayPrices(auctions, self.day_ahead, self.connect, settings.coordinator_url)
        self.intraday = Intraday(settings, database, auctions, self.lease, self.connect, jobs)
        self.market_views = self.intraday.views
        self.accounts = Accounts(settings.name, auctions, self.ledger, self.day_ahead, jobs)
        self.futures = Futures(settings, database, auctions, self.prices, jobs)
        self.positions.markets += [self.day_ahead.sales, self.intraday.sales]

    def close(self) -> None:
        self.day_ahead.close()
        super().close()

    def own_zones(self, auction: Auction) -> list[Zone]:
        return [zone for zone in super().own_zones(auction) if zone.id in self.settings.zones]

    def held_zones(self, auction_id: str) -> dict[str, HeldZone]:
        zones = self.day_ahead.books.zones(auction_id)
        return {zone.id: self.day_ahead.held_zone(auction_id, zone) for zone in zones}

    def participants(self) -> list[str]:
        return self.members.names()
