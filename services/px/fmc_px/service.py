"""A power exchange: its packages, wired together."""

from pathlib import Path
from types import MappingProxyType

from fmc_lib.service import Party, Transports
from fmc_lib.service.gates import Gates
from fmc_px.auction.positions import ExchangePositions
from fmc_px.auction.service import DayAhead
from fmc_px.auction.warnings import empty_books
from fmc_px.futures.service import Futures
from fmc_px.intraday.service import Intraday, apply_released_note
from fmc_px.members.service import Membership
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
        self._zones = settings.zones
        self.members = Membership(self.database)
        self.day_ahead = DayAhead(self, settings)
        self.gates = Gates(self, lambda auction_id: empty_books(self, auction_id))
        self.intraday = Intraday(self, settings)
        self.market_views = self.intraday.views
        self.positions = ExchangePositions(self, self.day_ahead, self.intraday.net_sales)
        self.accounts = Accounts(self, self.day_ahead)
        self.futures = Futures(self)

    def close(self) -> None:
        self.day_ahead.close()
        super().close()
        self.intraday.close()

    def own_zones(self, auction: Auction) -> list[Zone]:
        return [zone for zone in super().own_zones(auction) if zone.id in self._zones]

    def held_zones(self, auction_id: str) -> dict[str, HeldZone]:
        zones = self.day_ahead.books.zones(auction_id)
        return {zone.id: self.day_ahead.held_zone(auction_id, zone) for zone in zones}

    def participants(self) -> list[str]:
        return self.members.names()
