"""The coordinator: its packages, wired together."""

from pathlib import Path
from types import MappingProxyType

from prometheus_client import Counter, Gauge

from fmc_coordinator.activation import joint
from fmc_coordinator.activation.balancing import JointBalancing
from fmc_coordinator.activation.redispatch import JointRedispatch
from fmc_coordinator.agreement.service import Agreements
from fmc_coordinator.auction.run import RunRecord
from fmc_coordinator.auction.service import DayAhead
from fmc_coordinator.intraday import service as intraday
from fmc_coordinator.intraday.service import Intraday
from fmc_coordinator.peers import Directory, Outbox, Recorder
from fmc_coordinator.settings import CoordinatorSettings
from fmc_coordinator.settlement.service import Accounts
from fmc_lib.service import Party, Transports
from fmc_schemas.balancing import BalancedPeriod
from fmc_schemas.dispatch import RedispatchPlan


class Coordinator(Party):
    role = "coordinator"
    migrations = Path(__file__).parent / "_migrations"
    settings: CoordinatorSettings
    released_notes = MappingProxyType(
        {
            "run": lambda connection, note: RunRecord.model_validate_json(note).store(connection),
            "intraday": intraday.apply_released_note,
            "balancing": joint.apply_released_note,
            "redispatch": joint.apply_released_note,
        }
    )

    def __init__(self, settings: CoordinatorSettings, transports: Transports) -> None:
        super().__init__(settings, transports, settings.lease_seconds)
        database = self.database
        auctions = self.auctions
        audit = self.audit
        lease = self.lease
        jobs = self.jobs
        self.tokens.trust_peers({peer.name: peer.token for peer in settings.exchanges})
        directory = Directory(settings, self.connect)
        recorder = Recorder(settings.name, audit, settings.trace_file)
        outbox = Outbox(database, directory, recorder, settings.patience, jobs)
        retries = Counter("fmc_peer_retries", "Calls that were repeated", ["peer"], registry=self.metrics)
        self.day_ahead = DayAhead(settings, database, auctions, directory, recorder, outbox, retries, jobs)
        self.accounts = Accounts(settings.name, auctions, self.ledger, self.day_ahead, jobs)
        self.agreements = Agreements(settings, database, auctions, audit, directory, lease, jobs)
        shared = database, auctions, directory.tsos, recorder, outbox, lease, jobs
        plans = joint.Joint("redispatch", RedispatchPlan, settings.patience, *shared)
        periods = joint.Joint("balancing", BalancedPeriod, settings.balancing_patience, *shared)
        self.intraday = Intraday(
            settings, database, auctions, audit, directory, lease, periods.last_number, jobs
        )
        self.market_views = self.intraday
        self.redispatch = JointRedispatch(settings, auctions, plans, jobs)
        self.balancing = JointBalancing(settings, auctions, periods, self.intraday, jobs)
        self.positions.markets.append(self.day_ahead.sales)
        self.gates.missing = self.day_ahead.peer_gates.warnings
        disagreements = Gauge("fmc_disagreements", "Auctions on which a party differs", registry=self.metrics)
        disagreements.set_function(lambda: len(self.agreements.unmended))
