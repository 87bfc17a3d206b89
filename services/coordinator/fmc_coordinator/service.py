"""The coordinator: its packages, wired together."""

from datetime import datetime
from pathlib import Path
from types import MappingProxyType

from fmc_coordinator import activation
from fmc_coordinator.activation.balancing import JointBalancing
from fmc_coordinator.activation.redispatch import JointRedispatch
from fmc_coordinator.agreement.service import Agreements
from fmc_coordinator.auction.positions import BidPositions
from fmc_coordinator.auction.run import RunRecord
from fmc_coordinator.auction.service import DayAhead
from fmc_coordinator.intraday import service as intraday
from fmc_coordinator.intraday.service import Intraday
from fmc_coordinator.settings import CoordinatorSettings
from fmc_coordinator.settlement.service import Accounts
from fmc_lib.service import Party, Transports
from fmc_schemas import Auction


class Coordinator(Party):
    role = "coordinator"
    migrations = Path(__file__).parent / "_migrations"
    settings: CoordinatorSettings
    released_notes = MappingProxyType(
        {
            "run": lambda connection, note: RunRecord.model_validate_json(note).store(connection),
            "intraday": intraday.apply_released_note,
            "balancing": activation.apply_released_note,
            "redispatch": activation.apply_released_note,
        }
    )

    def __init__(self, settings: CoordinatorSettings, transports: Transports) -> None:
        super().__init__(settings, transports)
        self.day_ahead = DayAhead(self, settings)
        self.positions = BidPositions(self, self.day_ahead)
        self.accounts = Accounts(self, self.day_ahead)
        self.agreements = Agreements(self, settings, self.day_ahead.directory)
        self.market_views = self.intraday = Intraday(self, settings, self.day_ahead.directory)
        self.redispatch = JointRedispatch(self, settings, self.day_ahead.directory.tsos)
        self.balancing = JointBalancing(self, settings, self.day_ahead.directory.tsos, self.intraday)
        self.duties.insert(1, self.day_ahead.tick)

    def close(self) -> None:
        self.stopping.set()
        self.day_ahead.close()
        super().close()

    def open_auction(self, auction_id: str, auction: Auction, closes_at: datetime | None) -> None:
        self.day_ahead.require_exchanges(auction)
        super().open_auction(auction_id, auction, closes_at)
