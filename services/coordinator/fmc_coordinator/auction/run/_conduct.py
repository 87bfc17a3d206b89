"""One auction, from gate closure until every party knows its outcome.

It is a two-phase commit. Exchanges and TSOs vote by storing the outcome of an attempt; the coordinator then
decides by storing the result. Before that a crash only costs a new attempt, and after it nothing can fail.
"""

import logging
import math
import threading
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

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
from fmc_coordinator.auction.run._peers import Directory, Peers
from fmc_coordinator.auction.run._time_limit import TimeLimit
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.clearing.search import SEARCH, ClearingFailed, Limits, SchedulesDiffer, clear
from fmc_lib.connection import Connection
from fmc_lib.errors import NotFound, problem_type
from fmc_lib.service import advance
from fmc_lib.storage import UNAVAILABLE, Database
from fmc_schemas import Auction, InvalidInput, Iteration, Network, PublicResult
from fmc_schemas.checks import check_network
from fmc_schemas.operations import BidSchedule, GateStatus, RunLimits, Schedules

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
        witnesses: Witnesses,
        database: Database,
        settings: CoordinatorSettings,
        stopping: threading.Event,
    ) -> None:
        self._id, self._auction, self._directory, self.witnesses = auction_id, auction, directory, witnesses
        self._database, self._settings, self._stopping = database, settings, stopping
        self._log = logging.LoggerAdapter(logging.getLogger(__name__), {"auction": auction_id})
        self._hosts = directory.hosts(auction)
        self._began, self._attempt = time.monotonic(), 0
        self._started: float | None = None
        self._limit: TimeLimit | None = None
        self.iterations: list[Iteration] = []

    def conduct(self) -> None:
        """If it ends early, the service's clock starts it again from what is stored."""
        try:
            if (stored := self._stored()).result is None and stored.failure is None:
                self._decide_or_fail(RunLimits.model_validate_json(stored.limits))
            self._tell_everyone()
        except Abandoned:
            return
        except UNAVAILABLE as error:
            self._log.error("nothing can be stored: %s", getattr(error, "orig", error))

    def _stored(self) -> Any:
        with self._database.reading() as connection:
            return store.read_run(connection, self._id)

    def _decide_or_fail(self, limits: RunLimits) -> None:
        try:
            self._decide(
                limits.model_copy(update={"time_limit": limits.time_limit or self._settings.time_limit})
            )
            return
        except (Abandoned, *UNAVAILABLE):
            raise
        except (ClearingFailed, Lost, InvalidInput) as error:
            failure = str(error)
        except Exception as error:
            if self._stopping.is_set():
                raise Abandoned from None
            self._log.exception("the run broke down")
            failure = f"the coordinator broke down: {type(error).__name__}: {error}"
        self._log.warning("failed: %s", failure)
        with self._database.writing() as connection:
            # The new number makes every message of the failed attempt stale.
            self._claim(connection, self._attempt + 1)
            store.update_run(connection, self._id, failure=failure.replace("\0", ""))
            advance(connection, self._id, "running", "failed")

    def _claim(self, connection: Any, attempt: int) -> None:
        if not store.hold_attempt(connection, self._id, self._attempt, attempt):
            raise Abandoned  # Another coordinator on the same database has taken over.

    def _decide(self, limits: RunLimits) -> None:
        with_exchanges, with_tsos = self._patience(limits)
        self._limit = with_exchanges.limit
        self._attempt = self._stored().attempt
        decoupled = decoupled_among(self._hosts, self._stored().decoupled)
        with self._database.reading() as connection:
            require_its_time(connection, self._id, self._auction)
        while True:
            with self._database.writing() as connection:
                self._claim(connection, self._attempt + 1)
                store.update_run(connection, self._id, decoupled=written(decoupled))
            self._attempt, self.iterations = self._attempt + 1, []
            with closing(Calls(self._id, self._attempt, self.witnesses, self._stopping)) as calls:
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
        self.witnesses.audit.record(self._id, name, name, entry, route=DECISION, attempt=self._attempt)
        self.witnesses.audit.flush(sync=True)
        result, bids = (
            decision.result.model_dump_json(exclude_none=True),
            decision.bid_schedule.model_dump_json(),
        )
        with self._database.writing() as connection:
            self._claim(connection, self._attempt)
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

    def _tell_everyone(self) -> None:
        stored, exchanges = self._stored(), set(self._hosts.values())
        self._attempt = stored.attempt
        with closing(Calls(self._id, self._attempt, self.witnesses, self._stopping)) as calls:
            if stored.result is None:
                untold = dict.fromkeys(exchanges, "POST release")
            else:
                alone = {self._hosts[book] for book in decoupled_among(self._hosts, stored.decoupled)}
                untold = self._publish(calls, stored, exchanges - alone) | dict.fromkeys(
                    alone, "POST decoupling"
                )
            since = due = time.monotonic()
            while untold:
                if time.monotonic() >= due:
                    untold = self._tell(calls, untold, self._settings.patience)
                    due = time.monotonic() + min(_PAUSE_SECONDS + (time.monotonic() - since) / 10, 60)
                elif self._stopping.wait(_PAUSE_SECONDS) or self._stored().failure != stored.failure:
                    return  # The service is stopping, or the operator has asked for another try.
        with self._database.writing() as connection:
            store.mark_told(connection, self._id, stored.failure is not None)

    def _publish(self, calls: Calls, stored: Any, coupled: set[Connection]) -> dict[Connection, str]:
        """Returns the exchanges that are still to be told. Publication waits for the TSOs alone."""
        untold = dict.fromkeys(coupled, "POST confirmation")
        if stored.state != "running":
            return untold
        # One TSO may be firm already, so there is no way back.
        forever = Patience(math.inf, 0.0, min(self._settings.patience, 10.0), lambda _: True)
        confirm = ("POST confirmation", GateStatus)
        calls.together([partial(calls.ask, tso, forever, *confirm) for tso in self._directory.tsos])
        result = PublicResult.model_validate_json(stored.result)
        if self._started is not None:
            seconds = result.seconds.model_copy(update={"total": time.monotonic() - self._started})
            result = result.model_copy(update={"seconds": seconds})
        timeout = self._limit.shortened(_LEAST_SECONDS) if self._limit else _LEAST_SECONDS
        untold = self._tell(calls, untold, timeout)
        with self._database.writing() as connection:
            if advance(connection, self._id, "running", "published"):
                store.update_run(connection, self._id, result=result.model_dump_json(exclude_none=True))
        self._log.info("published: %s, welfare %.2f EUR", result.status, result.welfare)
        return untold

    def _tell(self, calls: Calls, steps: Mapping[Connection, str], timeout: float) -> dict[Connection, str]:
        """One try each. Returns those that did not hear."""
        once, told = Patience(-math.inf, timeout, timeout, may_pass), set()

        def tell(exchange: Connection) -> None:
            try:
                calls.ask(exchange, once, steps[exchange], GateStatus)
            except Lost as lost:
                if lost.faults[exchange].type != problem_type(
                    NotFound.code
                ):  # Then it never knew the auction.
                    return
            told.add(exchange)

        calls.together([partial(tell, exchange) for exchange in steps])
        return {exchange: step for exchange, step in steps.items() if exchange not in told}


def _schedules(result: PublicResult) -> Schedules:
    lta = {name: region.lta for name, region in result.regions.items() if region.lta}
    return Schedules(net_positions=result.net_positions, link_flows=result.link_flows, lta=lta)
