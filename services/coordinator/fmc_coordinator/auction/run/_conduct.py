"""One auction, from gate closure until every party knows its outcome.

Exchanges prepare an attempt by storing its outcome, and TSOs by checking its schedules.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sqlalchemy as sa

from fmc_coordinator.auction import store
from fmc_coordinator.auction.run._calls import (
    Abandoned,
    BeginAgain,
    Calls,
    Lost,
    Patience,
    Witnesses,
    may_pass,
)
from fmc_coordinator.auction.run._decision import DECISION, Decision, firm_result
from fmc_coordinator.auction.run._decoupled import decoupled_among, written
from fmc_coordinator.auction.run._intraday import require_its_time, without_untraded_prices
from fmc_coordinator.auction.run._peers import Peers
from fmc_coordinator.auction.run._time_limit import TimeLimit
from fmc_coordinator.auction.tables import runs
from fmc_coordinator.peers import Directory, Outbox, Step, Superseded, TwoPhaseCommit
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.clearing.search import SEARCH, ClearingFailed, Limits, SchedulesDiffer, clear
from fmc_lib.connection import Connection
from fmc_lib.errors import NotYet
from fmc_lib.service import advance, hold_state
from fmc_lib.service.votes import Subject
from fmc_lib.storage import UNAVAILABLE, Database
from fmc_schemas import Auction, InvalidInput, Iteration, Network, PublicResult
from fmc_schemas.checks import check_network
from fmc_schemas.operations import BidSchedule, RunLimits, Schedules

# However short the time limit, a peer has this long to answer, and a disturbed run this long to find a first
# valid result: a late one is better than none.
_LEAST_SECONDS, _RECOVERY_SECONDS = 2.5, 30.0
_PAUSE_SECONDS = 0.2


class Run:
    def __init__(
        self,
        auction_id: str,
        auction: Auction,
        directory: Directory,
        outbox: Outbox,
        witnesses: Witnesses,
        database: Database,
        settings: CoordinatorSettings,
        stopping: threading.Event,
    ) -> None:
        self._id, self._auction, self._directory, self.witnesses = auction_id, auction, directory, witnesses
        self._database, self._settings, self._stopping = database, settings, stopping
        self._log = logging.LoggerAdapter(logging.getLogger(__name__), {"auction": auction_id})
        self._hosts = directory.hosts(auction)
        self._outbox, self._subject, self._began = outbox, Subject(auction_id), time.monotonic()
        self._started: float | None = None
        self._limit: TimeLimit | None = None
        self.iterations: list[Iteration] = []

    def conduct(self) -> None:
        """Goes on from what is stored. If it raises, its job calls it again."""
        self._commit = TwoPhaseCommit(self._database, self._outbox, self._subject)
        with suppress(Abandoned, Superseded):
            if (stored := self._stored()).result is None and stored.failure is None:
                self._decide_or_fail(RunLimits.model_validate_json(stored.limits))
            elif self._commit.state == "open":  # It comes from an earlier release, or back from a TSO.
                with self._database.writing() as connection:
                    self._conclude(connection, failed=stored.result is None)
            if self._commit.state == "committed":
                self._publish()
            else:
                self._outbox.deliver(self._subject, 0)

    def _stored(self) -> Any:
        return store.read_run(self._database, self._id)

    @contextmanager
    def _while_undecided(self) -> Iterator[sa.Connection]:
        """Begins a transaction, unless a result has been taken back from a TSO since the run began."""
        with self._database.writing() as connection:
            hold_state(connection, self._id)
            if connection.scalar(store.DECIDED_RUNS.where(runs.c.auction == self._id)):
                raise Abandoned
            yield connection

    def _conclude(self, connection: sa.Connection, failed: bool) -> None:
        """Commits or aborts. Exchanges hear of a commit only once every TSO has."""
        if failed:
            self._commit.abort(connection, list(dict.fromkeys(self._hosts.values())))
            store.update_run(connection, self._id, told=True)
        else:
            self._commit.commit(connection, dict.fromkeys(self._directory.tsos, "commit"))

    def _decide_or_fail(self, limits: RunLimits) -> None:
        try:
            self._decide(
                limits.model_copy(update={"time_limit": limits.time_limit or self._settings.time_limit})
            )
            return
        except (Abandoned, Superseded, *UNAVAILABLE):
            raise
        except (ClearingFailed, Lost, InvalidInput) as error:
            failure = str(error)
        except Exception as error:
            if self._stopping.is_set():
                raise Abandoned from None
            self._log.exception("the run broke down")
            failure = f"the coordinator broke down: {type(error).__name__}: {error}"
        self._log.warning("failed: %s", failure)
        with self._while_undecided() as connection:
            self._conclude(connection, failed=True)
            store.update_run(connection, self._id, failure=failure.replace("\0", ""))
            advance(connection, self._id, "running", "failed")

    def _decide(self, limits: RunLimits) -> None:
        self._began, self._started = time.monotonic(), None
        with_exchanges, with_tsos = self._patience(limits)
        self._limit = with_exchanges.limit
        decoupled = decoupled_among(self._hosts, self._stored().decoupled)
        with self._database.reading() as connection:
            require_its_time(connection, self._id, self._auction)
        while True:
            with self._while_undecided() as connection:
                self._commit.begin(connection)
                store.update_run(connection, self._id, decoupled=written(decoupled))
            self.iterations = []
            with closing(Calls(self._id, self._commit.attempt, self.witnesses, self._stopping)) as calls:
                peers = Peers(
                    self._directory, calls, self._id, self._auction, decoupled, with_exchanges, with_tsos
                )
                try:
                    decision, network = self._try(peers, limits, with_exchanges)
                    tsos = self._directory.tsos
                    firm = firm_result(decision.result, network if len(tsos) > 1 else None)
                    calls.together([partial(calls.offer, tso, with_tsos, "PUT result", firm) for tso in tsos])
                    break
                except BeginAgain:
                    self._stopping.wait(_PAUSE_SECONDS)
                except Lost as lost:
                    if not self._settings.decoupling or lost.faults.keys() & set(self._directory.tsos):
                        raise
                    decoupled |= {
                        book: str(lost.faults[px]) for book, px in self._hosts.items() if px in lost.faults
                    }
                    self._log.warning("decoupled: %s", lost)
            self._started = self._started or self._began
        name, entry = self._settings.name, decision.model_dump_json(exclude_none=True).encode()
        audit = self.witnesses.recorder.audit
        audit.record(self._id, name, name, entry, route=DECISION, attempt=self._commit.attempt)
        audit.flush(sync=True)
        result = decision.result.model_dump_json(exclude_none=True)
        bids = decision.bid_schedule.model_dump_json()
        with self._while_undecided() as connection:
            self._conclude(connection, failed=False)
            store.update_run(connection, self._id, result=result, bid_schedule=bids)

    def _patience(self, limits: RunLimits) -> tuple[Patience, Patience]:
        """With the exchanges, and with the TSOs. A TSO's 404 means that its domain is late."""
        settings, time_limit = self._settings, limits.time_limit or 0.0
        if not settings.decoupling:
            only = Patience(self._began + settings.patience, settings.patience, settings.patience, may_pass)
            # An intraday auction has no domain until its stage opens, which may follow the start of its run.
            for_stage = replace(only, bears=lambda error: may_pass(error) or error.status == 404)
            return only, for_stage if self._auction.intraday else only
        least = max(_LEAST_SECONDS, time_limit / 20)
        chosen = limits.decouple_after or settings.decouple_after or 0.0
        wait = chosen or max(time_limit / 2, _LEAST_SECONDS)
        # An operator who waits for longer than the time limit puts the coupling before it.
        limit = None if chosen > time_limit else TimeLimit(time_limit, self._began, min(_LEAST_SECONDS, wait))
        exchanges = Patience(self._began + wait, min(least, wait), settings.patience, lambda _: True, limit)
        deadline = self._began + max(time_limit, wait)
        return exchanges, Patience(
            deadline, least, settings.patience, lambda error: error.status not in (409, 422)
        )

    def _try(self, peers: Peers, asked: RunLimits, with_exchanges: Patience) -> tuple[Decision, Network]:
        peers.close_gates()
        closed = time.monotonic() - peers.waited
        network = peers.domain()
        check_network(self._auction, network)
        with self._database.reading() as connection:
            bids = store.read_bids(connection, self._id)
        admitted = peers.admitted(bids)
        disturbed = self._started is not None or peers.waited > 0
        # Neither waiting for a peer nor beginning again turns the clock back.
        self._started = self._started or (self._began if disturbed else time.monotonic())
        limits = Limits(asked.time_limit or 0.0, asked.max_iterations, asked.gap, self._started)
        if disturbed:
            limits = replace(limits, not_before=time.monotonic() + _RECOVERY_SECONDS)
        limit, iterations, began = self._limit, self.iterations, time.monotonic()
        if limit:
            limit.started = self._started

        def deadlines() -> tuple[float, float] | None:
            return limit.deadlines(began, disturbed) if limit else None

        def note(iteration: Iteration) -> None:
            if self._stopping.is_set():
                raise Abandoned
            if limit and iteration.valid and not any(earlier.valid for earlier in iterations):
                limit.to_first_valid = time.monotonic() - peers.waited - closed
            iterations.append(iteration)

        try:
            clearing = clear(self._auction, network, admitted, peers, limits, note, deadlines)
        except SchedulesDiffer:
            raise peers.blame() if with_exchanges.left <= 0 else BeginAgain from None
        peers.check(_schedules(clearing.result))
        refused = sorted({bid.id for bid in bids} - {bid.id for bid in admitted})
        decision = Decision(
            auction=self._auction,
            limits=asked,
            admitted_bids=admitted,
            course=clearing.course,
            search=SEARCH,
            exchanges={peer.name: book.exchange for book, peer in self._hosts.items()},
            absent=peers.absent,
            result=without_untraded_prices(self._auction, clearing.result),
            bid_schedule=BidSchedule(accepted=clearing.accepted_bids, refused=refused),
        )
        return decision, network

    def _publish(self) -> None:
        """Publishes once every TSO has committed, and the exchanges have had a moment to."""
        # One TSO may be firm already, so there is no way back.
        if faults := self._outbox.deliver(self._subject, self._settings.patience, self._directory.tsos):
            raise NotYet("; ".join(faults))
        stored = self._stored()
        result = PublicResult.model_validate_json(stored.result)
        if self._started is not None:
            seconds = result.seconds.model_copy(update={"total": time.monotonic() - self._started})
            result = result.model_copy(update={"seconds": seconds})
        alone = {self._hosts[book] for book in decoupled_among(self._hosts, stored.decoupled)}
        steps: dict[Connection, Step] = {
            px: "decouple" if px in alone else "commit" for px in self._hosts.values()
        }
        with self._database.writing() as connection:
            self._outbox.put(connection, self._subject, self._commit.attempt, steps)
        moment = self._limit.shortened(_LEAST_SECONDS) if self._limit else _LEAST_SECONDS
        self._outbox.deliver(self._subject, moment, steps.keys() - alone)
        with self._database.writing() as connection:
            if advance(connection, self._id, "running", "published"):
                store.update_run(connection, self._id, result=result.model_dump_json(exclude_none=True))
            store.update_run(connection, self._id, told=True)
        self._log.info("published: %s, welfare %.2f EUR", result.status, result.welfare)


def _schedules(result: PublicResult) -> Schedules:
    lta = {name: region.lta for name, region in result.regions.items() if region.lta}
    return Schedules(net_positions=result.net_positions, link_flows=result.link_flows, lta=lta)
