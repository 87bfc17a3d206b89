"""Runs day-ahead auctions, by the clock or when told to, and publishes their results."""

import json
import logging
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from prometheus_client import Counter

from fmc_coordinator.auction import store
from fmc_coordinator.auction._background import Background
from fmc_coordinator.auction._bids import BidBook
from fmc_coordinator.auction._peer_gates import PeerGates
from fmc_coordinator.auction.run import Calls, Run, Witnesses, decoupled_among
from fmc_coordinator.peers import Directory, Outbox, Recorder
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib import clock
from fmc_lib.errors import CannotStart, Conflict, Invalid, NotFound
from fmc_lib.jobs import Job, Jobs
from fmc_lib.positions import Sale, carried
from fmc_lib.service import Auctions, Caller, advance, closing
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database, auctions
from fmc_schemas import Auction, PublicResult
from fmc_schemas.operations import AuctionStatus, BidSchedule, PartyStatus, RunLimits

_NO_LIMITS = RunLimits()
_log = logging.getLogger(__name__)


class DayAhead:
    def __init__(
        self,
        settings: CoordinatorSettings,
        database: Database,
        known: Auctions,
        directory: Directory,
        recorder: Recorder,
        outbox: Outbox,
        retries: Counter,
        jobs: Jobs,
    ) -> None:
        self._settings = settings
        self._database = database
        self._auctions = known
        self._stopping = jobs.stopping
        self._directory = directory
        self._outbox = outbox
        self._witnesses = partial(Witnesses, recorder, retries)
        self.bids = BidBook(settings, database, known)
        self.background = Background(known, directory, self._calls_after_the_run)
        self.peer_gates = PeerGates(database, known, directory, jobs)
        self._runs: dict[str, Run] = {}
        self._jobs = jobs
        jobs.add(Job("close the gate", known.due, self._begin, pauses=(0.2, 1), parallel=True))
        unfinished = partial(database.values, store.UNFINISHED_RUNS)
        self._running = jobs.add(
            Job(
                "run the auction", unfinished, self._conduct, pauses=(0.2, 2), parallel=True, calls_peers=True
            )
        )
        try:
            for auction_id in self._auctions.in_state("running"):
                self.require_exchanges(self._auctions.definition(auction_id))
            if settings.timetable:
                self.require_exchanges(next(settings.timetable.open_at(clock.moment()))[0])
        except Invalid as error:
            raise CannotStart(str(error)) from None

    def require_exchanges(self, auction: Auction) -> None:
        hosts = {book.zone for book in self._directory.hosts(auction)}
        if zones := [zone.id for zone in auction.zones if not zone.virtual and zone.id not in hosts]:
            raise Invalid(
                [f"zone {zone!r}: the coordinator's settings name no exchange for it" for zone in zones]
            )

    def run(self, auction_id: str, limits: RunLimits, early: bool = False) -> None:
        self.require_exchanges(self._auctions.definition(auction_id))
        self._begin(auction_id, limits, early or not self._settings.guard_early_runs)
        if (row := self._auctions.row(auction_id)).state == "open":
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
        run = self._runs.get(auction_id)
        row = self._auctions.row(auction_id)
        status: dict[str, object] = {"auction": auction_id, "state": row.state, "closes_at": closing(row)}
        stored = None if row.state == "open" else store.read_run(self._database, auction_id)
        if stored and row.state == "published":
            result = json.loads(stored.result)
            status |= {
                field: result[field] for field in ("iterations", "fallback_periods") if field in result
            }
        elif stored:
            status |= {"failure": stored.failure, "iterations": list(run.iterations) if run else []}
        else:
            status["warnings"] = self.peer_gates.warnings(auction_id)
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

    def sales(self, day: str, _: str | None) -> Iterator[Sale]:
        """Yields what each participant carries between zones, by its accepted price-difference bids."""
        in_period = np.eye(self._auctions.definition(day).periods)
        operator = Caller("operator", self._settings.name)
        for published in self._auctions.of_day(day, "published"):
            accepted = self.bid_schedule(published, operator).accepted
            for bid in self.bids.read(published, operator):
                megawatts = accepted.get(bid.id, 0.0) * in_period[bid.period - 1]
                yield from carried(
                    bid.participant, bid.from_zone, bid.to_zone, "price-difference bids", megawatts
                )

    def exchange_names(self, auction: Auction) -> dict[str, dict[str, str]]:
        """By zone, each exchange's name in results, and its name as a peer."""
        names: dict[str, dict[str, str]] = {}
        for book, host in self._directory.hosts(auction).items():
            names.setdefault(book.zone, {})[book.exchange] = host.name
        return names

    def _parties(self, auction_id: str, state: str, stored: Any, run: Run | None) -> Iterator[PartyStatus]:
        hosts = self._directory.hosts(self._auctions.definition(auction_id))
        decoupled = decoupled_among(hosts, stored.decoupled) if stored else {}
        faults = dict(run.witnesses.faults if run else {}) | self._outbox.faults(Subject(auction_id))
        for peer in self._directory.parties(self._auctions.definition(auction_id)):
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

    def _calls_after_the_run(self, auction_id: str) -> Calls:
        return Calls(auction_id, self._published_run(auction_id).attempt, self._witnesses(), self._stopping)

    def _begin(self, auction_id: str, limits: RunLimits = _NO_LIMITS, early: bool = False) -> None:
        """Closes the gate and starts the run, if it is the gate's time or `early`."""
        if not early and (self._auctions.row(auction_id).closes_at or 0) > clock.now():
            return
        with self._auctions.closing_gate(auction_id), self._database.writing() as connection:
            if not advance(connection, auction_id, "open", "open"):
                return
            # Read again while the auction is held, as its gate may just have been postponed.
            row = connection.execute(auctions.select().where(auctions.c.id == auction_id)).one()
            if (row.closes_at or 0) > clock.now():
                if not early:
                    return
                _log.warning("run before its gate at %s", closing(row), extra={"auction": auction_id})
            advance(connection, auction_id, "open", "running")
            store.add_run(connection, auction_id, limits)
        self._jobs.start_now(self._running, auction_id)

    def _conduct(self, auction_id: str) -> None:
        if not store.read_run(self._database, auction_id).told:
            auction = self._auctions.definition(auction_id)
            run = Run(
                auction_id,
                auction,
                self._directory,
                self._outbox,
                self._witnesses(),
                self._database,
                self._settings,
                self._stopping,
            )
            self._runs.setdefault(auction_id, run).conduct()
        self._runs.pop(auction_id, None)

    def _published_run(self, auction_id: str) -> Any:
        if (state := self._auctions.state(auction_id)) != "published":
            raise NotFound(f"auction {auction_id!r} has no result: its state is {state}")
        return store.read_run(self._database, auction_id)
