"""Runs day-ahead auctions, by the clock or when told to, and publishes their results."""

import json
import logging
import threading
from collections.abc import Iterator
from typing import Any

from prometheus_client import Counter

from fmc_coordinator.auction import store
from fmc_coordinator.auction._background import Background
from fmc_coordinator.auction._bids import BidBook
from fmc_coordinator.auction._lookout import Lookout
from fmc_coordinator.auction.run import Calls, Directory, Run, Trace, Witnesses, decoupled_among
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib import clock
from fmc_lib.clearing import BookId
from fmc_lib.connection import Connection
from fmc_lib.errors import CannotStart, Conflict, Invalid, NotFound
from fmc_lib.service import Caller, Party, advance, closing
from fmc_lib.settings import Peer
from fmc_lib.storage import auctions
from fmc_schemas import Auction, PublicResult
from fmc_schemas.operations import AuctionStatus, BidSchedule, PartyStatus, RunLimits

_SECONDS_TO_STOP = 1.0
_log = logging.getLogger(__name__)


class DayAhead:
    def __init__(self, party: Party, settings: CoordinatorSettings) -> None:
        self._party, self._settings = party, settings
        self._database, self._auctions = party.database, party.auctions
        self.bids = BidBook(settings, self._database, self._auctions)
        self.directory = Directory(
            [self._connect(peer) for peer in settings.tsos],
            {
                self._connect(peer): [BookId(zone, peer.exchange or peer.name) for zone in peer.zones]
                for peer in settings.exchanges
            },
        )
        self._trace = Trace(settings.trace_file) if settings.trace_file else None
        self._retries = Counter(
            "fmc_peer_retries", "Calls that were repeated", ["peer"], registry=self._party.metrics
        )
        self.background = Background(self._auctions, self.directory, self._calls_after_the_run)
        self.lookout = Lookout(party, self.directory)
        self._runs: dict[str, tuple[Run, threading.Thread]] = {}
        self._starting = threading.Lock()
        try:
            for auction_id in self._auctions.in_state("running"):
                self.require_exchanges(self._auctions.definition(auction_id))
            if settings.timetable:
                self.require_exchanges(next(settings.timetable.open_at(clock.moment()))[0])
        except Invalid as error:
            raise CannotStart(str(error)) from None

    def tick(self) -> None:
        for auction_id in self._auctions.due():
            self._begin(auction_id, RunLimits(), early=False)
        with self._database.reading() as connection:
            unfinished = store.untold_runs(connection)
        for auction_id in unfinished:
            self._conduct(auction_id)

    def close(self) -> None:
        """Call it once the party is stopping."""
        self.directory.close()
        for _, thread in list(self._runs.values()):
            thread.join(_SECONDS_TO_STOP)

    def require_exchanges(self, auction: Auction) -> None:
        hosts = {book.zone for book in self.directory.hosts(auction)}
        if zones := [zone.id for zone in auction.zones if not zone.virtual and zone.id not in hosts]:
            raise Invalid(
                [f"zone {zone!r}: the coordinator's settings name no exchange for it" for zone in zones]
            )

    def run(self, auction_id: str, limits: RunLimits, early: bool = False) -> None:
        self.require_exchanges(self._auctions.definition(auction_id))
        if self._begin(auction_id, limits, early or not self._settings.guard_early_runs):
            self._conduct(auction_id)
        elif (row := self._auctions.row(auction_id)).state == "open":
            raise Conflict(
                f"the gate of auction {auction_id!r} closes at {closing(row)}; "
                "to shut out the orders that are still to come, run it with ?early=true"
            )

    def retry(self, auction_id: str, limits: RunLimits) -> None:
        if (state := self._auctions.state(auction_id)) in ("open", "published"):
            raise Conflict(f"auction {auction_id!r} is {state}; only a failed one can be tried again")
        with self._database.writing() as connection:
            if advance(connection, auction_id, "failed", "running"):
                fresh = {"failure": None, "decoupled": "{}", "told": False}
                store.update_run(connection, auction_id, limits=limits.model_dump_json(), **fresh)

    def status(self, auction_id: str) -> AuctionStatus:
        run, _ = self._runs.get(auction_id, (None, None))
        row = self._auctions.row(auction_id)
        status: dict[str, object] = {"auction": auction_id, "state": row.state, "closes_at": closing(row)}
        stored = None if row.state == "open" else self._stored_run(auction_id)
        if stored and row.state == "published":
            result = json.loads(stored.result)
            status |= {
                field: result[field] for field in ("iterations", "fallback_periods") if field in result
            }
        elif stored:
            status |= {"failure": stored.failure, "iterations": list(run.iterations) if run else []}
        else:
            status["warnings"] = self.lookout.gates.warnings(auction_id)
        status["parties"] = list(self._parties(auction_id, row.state, stored, run))
        return AuctionStatus.model_validate(status)

    def result_json(self, auction_id: str) -> str:
        return str(self._published_run(auction_id).result)

    def result(self, auction_id: str) -> PublicResult:
        return PublicResult.model_validate_json(self.result_json(auction_id))

    def bid_schedule(self, auction_id: str, caller: Caller) -> BidSchedule:
        if (stored := self._published_run(auction_id).bid_schedule) is None:
            raise Conflict(f"the bids' schedule of auction {auction_id!r} was lost with the audit log")
        schedule = BidSchedule.model_validate_json(stored)
        return self.bids.confined(auction_id, schedule, caller)

    def exchange_names(self, auction: Auction) -> dict[str, dict[str, str]]:
        """By zone, each exchange's name in results, and its name as a peer."""
        names: dict[str, dict[str, str]] = {}
        for book, host in self.directory.hosts(auction).items():
            names.setdefault(book.zone, {})[book.exchange] = host.name
        return names

    def _parties(self, auction_id: str, state: str, stored: Any, run: Run | None) -> Iterator[PartyStatus]:
        hosts = self.directory.hosts(self._auctions.definition(auction_id))
        decoupled = decoupled_among(hosts, stored.decoupled) if stored else {}
        faults = dict(run.witnesses.faults) if run else {}
        for peer in dict.fromkeys([*self.directory.tsos, *hosts.values()]):
            books = [book for book, host in hosts.items() if host is peer]
            zones = [book.zone for book in books]
            own: dict[str, object] = {"state": "coupled" if peer in faults else "waiting"}
            if books and books[0] in decoupled:
                own = {"state": "decoupled", "reason": decoupled[books[0]]}
            elif faults.get(peer):
                own = {"state": "retrying", "reason": faults[peer]}
            elif state == "published":
                own = {"state": "firm"}
            yield PartyStatus.model_validate(
                {"name": peer.name, "role": "px" if zones else "tso", "zones": zones} | own
            )

    def _witnesses(self) -> Witnesses:
        return Witnesses(self._settings.name, self._party.audit, self._trace, self._retries)

    def _calls_after_the_run(self, auction_id: str) -> Calls:
        return Calls(
            auction_id, self._published_run(auction_id).attempt, self._witnesses(), self._party.stopping
        )

    def _connect(self, peer: Peer) -> Connection:
        return self._party.connect(
            peer.name, peer.url, peer.token.get_secret_value(), self._settings.patience
        )

    def _begin(self, auction_id: str, limits: RunLimits, early: bool) -> bool:
        if not early and (self._auctions.row(auction_id).closes_at or 0) > clock.now():
            return False
        with self._auctions.closing_gate(auction_id), self._database.writing() as connection:
            if not advance(connection, auction_id, "open", "open"):
                return False
            # Read again while the auction is held, as its gate may just have been postponed.
            row = connection.execute(auctions.select().where(auctions.c.id == auction_id)).one()
            if (row.closes_at or 0) > clock.now():
                if not early:
                    return False
                _log.warning("run before its gate at %s", closing(row), extra={"auction": auction_id})
            advance(connection, auction_id, "open", "running")
            store.add_run(connection, auction_id, limits)
        return True

    def _conduct(self, auction_id: str) -> None:
        def conduct() -> None:
            try:
                run.conduct()
            except Exception:
                _log.exception("the run was interrupted", extra={"auction": auction_id})
            finally:
                with self._starting:
                    del self._runs[auction_id]

        auction = self._auctions.definition(auction_id)
        with self._starting:
            if auction_id not in self._runs and self._party.lease.held and not self._party.stopping.is_set():
                run = Run(
                    auction_id,
                    auction,
                    self.directory,
                    self._witnesses(),
                    self._database,
                    self._settings,
                    self._party.stopping,
                )
                thread = threading.Thread(target=conduct, name="fmc-run", daemon=True)
                thread.start()
                self._runs[auction_id] = run, thread

    def _stored_run(self, auction_id: str) -> Any:
        with self._database.reading() as connection:
            return store.read_run(connection, auction_id)

    def _published_run(self, auction_id: str) -> Any:
        if (state := self._auctions.state(auction_id)) != "published":
            raise NotFound(f"auction {auction_id!r} has no result: its state is {state}")
        return self._stored_run(auction_id)
