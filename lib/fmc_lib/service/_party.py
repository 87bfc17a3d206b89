"""What the three services have in common behind their routes."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import ClassVar

import httpx
import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.connection import Connect, Connection
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger.store import Ledger
from fmc_lib.service._auctions import Auctions, closing
from fmc_lib.service._audit import AuditLog
from fmc_lib.service._positions import ParticipantPositions
from fmc_lib.service._pruning import prune
from fmc_lib.service._rate import RateLimit
from fmc_lib.service._receipts import Receipts
from fmc_lib.service._recovery import open_database
from fmc_lib.service._tidying import add_tidying
from fmc_lib.service._timetabled import add_opening
from fmc_lib.service._tls import calling_context
from fmc_lib.service._tokens import Tokens
from fmc_lib.service.gates import Gates
from fmc_lib.settings import Role, Settings
from fmc_lib.storage import UNAVAILABLE, Lease
from fmc_schemas import Auction, Zone
from fmc_schemas.agreement import HeldZone
from fmc_schemas.operations import ListedAuction

# By URL, what replaces the network for services in the same process.
Transports = Mapping[str, httpx.BaseTransport]

_TICK_SECONDS = 0.25
_SECONDS_TO_STOP = 1.0
_SECONDS_FOR_A_DYING_LEADER = 1.0
_PROBE_BYTES = 2**16
_log = logging.getLogger(__name__)


class Party:
    role: ClassVar[Role]
    migrations: ClassVar[Path]
    # By its kind, what stores a note again that a release without a journal kept in its audit log.
    released_notes: ClassVar[Mapping[str, Callable[[sa.Connection, str], object]]] = {}

    def __init__(
        self, settings: Settings, transports: Transports, lease_seconds: float | None = None
    ) -> None:
        """With `lease_seconds`, a process that hangs for so long loses the lead to another."""
        self.settings, self._transports = settings, transports
        clock.follow(settings.clock_offset_file)
        self._tls = calling_context(settings)
        self.database = open_database(settings, self.migrations, lease_seconds)
        self.audit = AuditLog(settings, self.database)
        self.tokens = Tokens(settings, self.database)
        self.auctions = Auctions(self.database)
        self.ledger = Ledger(self.database)
        self.rate = RateLimit(settings.max_requests_per_second)
        self.metrics = CollectorRegistry()
        ProcessCollector(registry=self.metrics)
        self.metrics.register(_AuctionCounts(self.auctions))
        self.gates = Gates(self.auctions)
        self.metrics.register(self.gates)
        self.positions = ParticipantPositions(self.auctions)
        self.connect: Connect = cache(self._connect)
        self._connections: list[Connection] = []
        self.lease = Lease(settings.database_url, lease_seconds)
        self._led = self.lease.renew(_SECONDS_FOR_A_DYING_LEADER)
        Gauge("fmc_leading", "0 while it stands by", registry=self.metrics).set_function(
            lambda: self.lease.held
        )
        self.jobs = Jobs(self._renew_lease, lambda: self.database.version)
        self.metrics.register(self.jobs)
        self.stopping = self.jobs.stopping
        self.receipts = Receipts(self.database, self.auctions.arrivals, self.jobs)
        self._opening = add_opening(self.jobs, self.auctions, settings.timetable)
        self._add_upkeep()

    def start(self) -> None:
        if self.lease.renew():
            self._opening.run_here()  # The first request may be about one of these.
        else:
            _log.warning("another process leads on this database, so this one stands by")
        self.jobs.start(_TICK_SECONDS)

    def require_ready(self) -> None:
        """Raises what a request that stores something would meet."""
        self.database.value(sa.select(1))
        for folder in {self.audit.directory, self.database.file and self.database.file.absolute().parent}:
            if folder:
                with tempfile.TemporaryFile(dir=folder) as probe:
                    probe.write(bytes(_PROBE_BYTES))
        self.audit.flush()
        if self.database.failing:
            self.database.try_writing()

    def held_zones(self, auction_id: str) -> dict[str, HeldZone]:
        """Its own part of a firm outcome, for comparing with the published one."""
        return {}

    def participants(self) -> list[str]:
        """Those that it knows otherwise than by a token."""
        return []

    def own_zones(self, auction: Auction) -> list[Zone]:
        return [zone for zone in auction.zones if not zone.virtual]

    def listing(self) -> Iterator[ListedAuction]:
        for row in self.auctions.rows():
            auction = self.auctions.definition(row.id)
            yield ListedAuction(
                **auction.model_dump(exclude={"zones"}),
                auction=row.id,
                state=row.state,
                closes_at=closing(row),
                starts_at=f"{auction.period_starts()[0]:%Y-%m-%dT%H:%M:%SZ}",
                zones=[zone.id for zone in self.own_zones(auction)],
            )

    def close(self) -> None:
        self.jobs.stopping.set()
        for connection in self._connections:
            connection.close()
        self.jobs.close(_SECONDS_TO_STOP)
        self.audit.close()
        self.database.close()
        self.lease.close()

    def _add_upkeep(self) -> None:
        upkeep = {
            "tokens": self.tokens.renew_trust,
            "audit log": self.audit.flush,
            "database": self.database.flush,
        }
        self.jobs.add(
            Job(
                "keep up",
                upkeep.keys,
                lambda name: upkeep[name](),
                every=0.4,
                pauses=(0.4, 0.4),
                on_standby=True,
            )
        )
        if days := self.settings.audit_keep_days:
            remove = partial(prune, self.audit, self.database, days)
            self.jobs.add(Job("prune", lambda: ["audit directory"], lambda _: remove(), every=86_400))
        if self.settings.timetable:
            add_tidying(self.jobs, self.database)

    def _connect(self, name: str, url: str, token: str | None, timeout: float) -> Connection:
        transport = self._transports.get(url)
        connection = Connection(name, url, token, timeout, transport, self._tls, self.settings.use_proxy)
        self._connections.append(connection)
        return connection

    def _renew_lease(self) -> bool:
        if self._led and not self.lease.held:
            _log.warning("it has stalled for so long that its lease ran out")
        if self.lease.renew() != self._led:
            self._led = not self._led
            _log.warning("it leads" if self._led else "it no longer leads")
        return self.lease.held


class _AuctionCounts(Collector):
    def __init__(self, auctions: Auctions) -> None:
        self._auctions = auctions

    def collect(self) -> Iterator[GaugeMetricFamily]:
        gauge = GaugeMetricFamily("fmc_auctions", "Auctions in each state", labels=["state"])
        try:
            states = [row.state for row in self._auctions.rows()]
        except UNAVAILABLE:
            states = []
        for state in sorted(set(states)):
            gauge.add_metric([state], states.count(state))
        yield gauge
