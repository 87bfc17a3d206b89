"""The TSO: its packages, wired together."""

from pathlib import Path
from types import MappingProxyType

from fmc_lib.jobs import Job
from fmc_lib.service import Party, Transports
from fmc_schemas.dispatch import Activated
from fmc_tso.balancing.service import Balancing
from fmc_tso.capacity.forecasts import Forecasts
from fmc_tso.capacity.grid_store import GridStore
from fmc_tso.capacity.service import Domains
from fmc_tso.capacity.standing import Standing
from fmc_tso.day.prices import DayPrices
from fmc_tso.day.schedules import FirmSchedules
from fmc_tso.imbalance.bilateral import Bilateral
from fmc_tso.imbalance.service import Imbalances, apply_released_note
from fmc_tso.intraday.service import Stages
from fmc_tso.redispatch.service import Redispatch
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
        database, auctions, jobs = self.database, self.auctions, self.jobs
        self.grids = GridStore(database)
        self.forecasts = Forecasts(database, self.grids)
        self.rights = Rights(settings, database, auctions, self.forecasts, self.connect, jobs)
        self.domains = domains = Domains(settings, database, auctions, self.grids, self.rights.long_term_use)
        self.standing = Standing(settings, database, auctions, domains, self.forecasts, jobs)
        self.schedules = Scheduling(database, auctions, domains, self.rights)
        self.stages = Stages(database, auctions, domains, self.schedules)
        self.firm = firm = FirmSchedules(database, auctions, domains, self.schedules, self.stages)
        self.prices = prices = DayPrices(database, auctions, self.schedules.results, firm)
        self.accounts = Accounts(settings, database, auctions, domains, self.rights, self.schedules, jobs)
        self.bilateral = Bilateral(settings, database, auctions)
        self.imbalances = Imbalances(
            settings, database, auctions, firm, prices, self.positions, self._activations, self.connect, jobs
        )
        correct = self.imbalances.correct
        self.redispatch = Redispatch(settings, database, auctions, domains, self.schedules, firm, correct)
        self.balancing = Balancing(settings, database, auctions, self.stages, firm, prices, jobs, correct)
        self.positions.markets += [self.rights.office.sales, self.bilateral.sales]
        self.gates.missing = self.standing.warnings
        jobs.add(Job("close nominations", self.rights.office.due, self.close_nominations, pauses=(0.5, 2)))

    def _activations(self, day: str) -> list[Activated]:
        return [*self.redispatch.activations(day), *self.balancing.activations(day)]

    def close_nominations(self, auction_id: str) -> None:
        self.rights.office.close_nominations(auction_id)
        self.domains.refresh(auction_id, self.rights.long_term_use(auction_id))
