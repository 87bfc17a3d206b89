"""What the three services have in common behind their routes."""

import logging
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import ClassVar

import httpx
import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fmc_lib import clock
from fmc_lib.connection import Connection
from fmc_lib.errors import DiskFull
from fmc_lib.ledger.store import Ledger
from fmc_lib.service._auctions import Auctions, closing
from fmc_lib.service._audit import AuditLog
from fmc_lib.service._pruning import prune
from fmc_lib.service._rate import RateLimit
from fmc_lib.service._recovery import open_database
from fmc_lib.service._tls import calling_context
from fmc_lib.service._tokens import Tokens
from fmc_lib.settings import Role, Settings
from fmc_lib.storage import UNAVAILABLE, Lease
from fmc_schemas import Auction, Zone
from fmc_schemas.agreement import HeldZone
from fmc_schemas.operations import ListedAuction

# By URL, what replaces the network for services in the same process.
Transports = Mapping[str, httpx.BaseTransport]

_TICK_SECONDS = 0.5
_SECONDS_FOR_A_DYING_LEADER = 1.0
_PROBE_BYTES = 2**16
_log = logging.getLogger(__name__)


class Party:
    role: ClassVar[Role]
    migrations: ClassVar[Path]
    # By its kind, what stores a note again that a release without a journal kept in its audit log.
    released_notes: ClassVar[Mapping[str, Callable[[sa.Connection, str], object]]] = {}

    def __init__(self, settings: Settings, transports: Transports) -> None:
        self.settings, self._transports = settings, transports
        clock.follow(settings.clock_offset_file)
        self._tls = calling_context(settings)
        self.database = open_database(settings, self.migrations)
        self.audit = AuditLog(settings, self.database)
        self.tokens = Tokens(settings, self.database)
        self.auctions = Auctions(self.database)
        self.ledger = Ledger(self.database)
        self.rate = RateLimit(settings.max_requests_per_second)
        self.metrics = CollectorRegistry()
        ProcessCollector(registry=self.metrics)
        self.metrics.register(_AuctionCounts(self.auctions))
        self.stopping = threading.Event()
        self.lease = Lease(settings.database_url)
        self.lease.renew(_SECONDS_FOR_A_DYING_LEADER)
        Gauge("fmc_leading", "0 while it stands by", registry=self.metrics).set_function(
            lambda: self.lease.held
        )
        self._prune_at = 0.0
        # What the clock calls for, in turn. Each must be quick when there is nothing to do.
        self.duties: list[Callable[[], None]] = [self._open_by_timetable]
        self._clock = threading.Thread(target=self._keep_time, name="fmc-clock", daemon=True)

    def start(self) -> None:
        if not self.lease.held:
            _log.warning("another process leads on this database, so this one stands by")
        with suppress(DiskFull):
            self.tick()
        self._clock.start()

    def tick(self) -> None:
        """Does what the clock calls for."""
        self.tokens.renew_trust()
        led = self.lease.held
        if self.lease.renew() != led:
            _log.warning("it no longer leads" if led else "it leads")
        if self.lease.held:
            self.do_duties()
            self._keep_house()

    def do_duties(self) -> None:
        for duty in self.duties:
            try:
                duty()
            except UNAVAILABLE:
                raise
            except Exception:
                _log.exception("the clock's work failed")

    def require_ready(self) -> None:
        """Raises what a request that stores something would meet."""
        with self.database.reading() as connection:
            connection.execute(sa.select(1))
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

    def _keep_house(self) -> None:
        self.audit.flush()
        self.database.flush()
        if (days := self.settings.audit_keep_days) and time.monotonic() >= self._prune_at:
            self._prune_at = time.monotonic() + 86_400
            prune(self.audit, self.database, days)

    def _open_by_timetable(self) -> None:
        if timetable := self.settings.timetable:
            for auction, closes_at in timetable.open_at(clock.moment()):
                self.auctions.open_if_new(auction.delivery_day.isoformat(), auction, closes_at)
            for auction_id, auction, closes_at in timetable.intraday_at(clock.moment()):
                # A party that had no part in the day-ahead auction has none in the rest of that day.
                if not (self.auctions.knows(auction_id) or any(self.auctions.misfits(auction))):
                    self.auctions.open_if_new(auction_id, auction, closes_at)

    def open_auction(self, auction_id: str, auction: Auction, closes_at: datetime | None) -> None:
        self.auctions.open(auction_id, auction, closes_at)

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

    def connect(self, name: str, url: str, token: str | None, timeout: float) -> Connection:
        transport = self._transports.get(url)
        return Connection(name, url, token, timeout, transport, self._tls, self.settings.use_proxy)

    def close(self) -> None:
        self.stopping.set()
        if self._clock.is_alive():
            self._clock.join(5)
        self.audit.close()
        self.database.close()
        self.lease.close()

    def _keep_time(self) -> None:
        while not self.stopping.wait(_TICK_SECONDS / (5 if self.settings.clock_offset_file else 1)):
            try:
                self.tick()
            except UNAVAILABLE as error:
                _log.error("nothing can be stored: %s", getattr(error, "orig", error))
            except Exception:
                _log.exception("the clock's work failed")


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
