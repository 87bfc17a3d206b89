"""The TSO: its packages, wired together."""

from contextlib import suppress
from pathlib import Path
from types import MappingProxyType

from fmc_lib.errors import Refusal
from fmc_lib.service import Party, Transports
from fmc_schemas import InvalidInput
from fmc_tso.balancing.service import Balancing
from fmc_tso.capacity.forecasts import Forecasts
from fmc_tso.capacity.grid_store import GridStore
from fmc_tso.capacity.service import Domains
from fmc_tso.capacity.standing import Standing
from fmc_tso.imbalance.bilateral import Bilateral
from fmc_tso.imbalance.service import Imbalances, apply_released_note
from fmc_tso.intraday.service import Stages
from fmc_tso.redispatch.service import Redispatch
from fmc_tso.rights.positions import NominatedPositions
from fmc_tso.rights.service import Rights
from fmc_tso.schedules.service import Scheduling
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement.service import Accounts


class Tso(Party):
    role = "tso"
    migrations = Path(__file__).parent / "_migrations"
    settings: TsoSettings
    released_notes = MappingProxyType({"positions": apply_released_note})

    def __init__(self, settings: TsoSettings, transports: Transports) -> None:
        super().__init__(settings, transports)
        self.grids = GridStore(self.database)
        self.forecasts = Forecasts(self.database, self.grids)
        self.rights = Rights(self, settings, self.forecasts)
        self.bilateral = Bilateral(self, settings)
        self.positions = NominatedPositions(self, self.rights, self.bilateral.sales)
        self.domains = Domains(settings, self.database, self.auctions, self.grids, self.rights.long_term_use)
        self.standing = Standing(self, self.domains, self.forecasts)
        self.schedules = Scheduling(self, self.domains, self.rights)
        self.stages = Stages(self, self.domains, self.schedules)
        self.accounts = Accounts(self, settings, self.domains, self.rights, self.schedules)
        self.redispatch = Redispatch(self)
        self.balancing = Balancing(self)
        self.imbalances = Imbalances(self)
        self.duties.insert(1, self._close_due_nominations)

    def _close_due_nominations(self) -> None:
        for auction_id in self.rights.office.due():
            # If this fails, gate closure does it again and says why.
            with suppress(Refusal, InvalidInput):
                self.close_nominations(auction_id)

    def close_nominations(self, auction_id: str) -> None:
        self.rights.office.close_nominations(auction_id)
        self.domains.refresh(auction_id, self.rights.long_term_use(auction_id))
