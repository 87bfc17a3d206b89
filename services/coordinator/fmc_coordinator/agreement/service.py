"""Asks the peers what they hold of an auction, and mends what can be mended without guessing."""

import logging
import threading
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any, Literal

from fmc_coordinator.agreement import _joint_decisions
from fmc_coordinator.agreement._comparison import at_a_tso, at_an_exchange
from fmc_coordinator.agreement._resending import resend
from fmc_coordinator.auction import store
from fmc_coordinator.auction.run import RunRecord, decoupled_among, written
from fmc_coordinator.peers import Directory
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib import clock
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict, NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service import Auctions, AuditLog
from fmc_lib.storage import Database, Lease
from fmc_schemas import BidSchedule, PublicResult, Schedules
from fmc_schemas.agreement import Agreement, HeldOutcome, PartyAgreement
from fmc_schemas.money import FirmResult
from fmc_schemas.operations import GateStatus, ListedAuctions

_Verdict = tuple[Literal["agrees", "behind", "ahead", "differs", "silent"], str | None]

_TIMEOUT, _SECONDS_AFTER_A_FAILURE = 5.0, 60.0
_RECENT = timedelta(days=7)
_log = logging.getLogger(__name__)


class Agreements:
    def __init__(
        self,
        settings: CoordinatorSettings,
        database: Database,
        known: Auctions,
        audit: AuditLog,
        directory: Directory,
        lease: Lease,
        jobs: Jobs,
    ) -> None:
        self._database, self._auctions, self._audit = database, known, audit
        self._directory, self._lease, self._mending = directory, lease, threading.Lock()
        self._suspect: set[str] = set()  # The auctions on which a peer differed at the last look.
        self._to_mend: set[str] = set()
        self.unmended: set[str] = set()
        if seconds := settings.agreement_seconds:
            jobs.add(
                Job("compare outcomes", lambda: ["all peers"], self._look, every=seconds, calls_peers=True)
            )
            pauses = _SECONDS_AFTER_A_FAILURE, _SECONDS_AFTER_A_FAILURE
            jobs.add(
                Job(
                    "mend an outcome",
                    lambda: self._to_mend | self.unmended,
                    self._mend_or_raise,
                    pauses=pauses,
                    calls_peers=True,
                )
            )

    def check(self, auction_id: str) -> Agreement:
        state, run = self._auctions.state(auction_id), self._decided(auction_id)
        parties = []
        for peer in self._peers(auction_id):
            try:
                verdict, detail = self._compare(auction_id, run, peer)
            except ServiceError as error:
                verdict, detail = "silent", str(error)
            role = self._directory.role(peer)
            parties.append(PartyAgreement(name=peer.name, role=role, verdict=verdict, detail=detail))
        agreed = all(party.verdict == "agrees" for party in parties)
        return Agreement(auction=auction_id, state=state, agreed=agreed, parties=parties)

    def mend(self, auction_id: str) -> Agreement:
        if not self._lease.held:
            raise NotYet("this coordinator stands by; ask the one that leads")
        with self._mending:
            if not (self._auctions.knows(auction_id) and self._decided(auction_id)):
                self._adopt(auction_id)
            found, run, faults = self.check(auction_id), self._decided(auction_id), {}
            for peer, party in zip(self._peers(auction_id), found.parties, strict=True):
                if party.verdict == "behind":
                    _log.warning("%s is behind: %s", peer.name, party.detail, extra={"auction": auction_id})
                    try:
                        self._bring_up(auction_id, run, peer)
                    except ServiceError as error:
                        faults[peer.name] = f"it cannot catch up: {error}"
                elif party.verdict == "ahead" and run:
                    try:
                        _joint_decisions.abort_unknown_attempts(
                            self._database, auction_id, self._directory.tsos
                        )
                    except ServiceError as error:
                        faults[peer.name] = f"{party.detail}; it cannot be released: {error}"
            found = found if found.agreed else self.check(auction_id)
        parties = [
            party.model_copy(update={"detail": faults.get(party.name, party.detail)})
            for party in found.parties
        ]
        if differing := [party for party in parties if party.verdict not in ("agrees", "silent")]:
            self.unmended.add(auction_id)
            for party in differing:
                _log.error("%s disagrees: %s", party.name, party.detail, extra={"auction": auction_id})
        elif found.agreed:
            self.unmended.discard(auction_id)
        return found.model_copy(update={"parties": parties})

    def _peers(self, auction_id: str) -> list[Connection]:
        return self._directory.parties(self._auctions.definition(auction_id))

    def _decided(self, auction_id: str) -> Any:
        """The run, if it has a result."""
        if self._auctions.state(auction_id) == "open":
            return None
        run = store.read_run(self._database, auction_id)
        return run if run.result else None

    def _is_alone(self, auction_id: str, run: Any, peer: Connection) -> bool:
        hosts = self._directory.hosts(self._auctions.definition(auction_id))
        return any(hosts[book] is peer for book in decoupled_among(hosts, run.decoupled))

    def _compare(self, auction_id: str, run: Any, peer: Connection) -> _Verdict:
        gate = peer.find(route("auctions", auction_id), GateStatus)
        state = gate.state if gate else None
        if run is None:
            if state == "firm" and not self._decided(auction_id):
                return "ahead", "it holds a firm outcome, and the coordinator none"
            return "agrees", None
        expected = "decoupled" if self._is_alone(auction_id, run, peer) else "firm"
        if state is None:
            return ("agrees", None) if expected == "decoupled" else ("behind", "it does not know the auction")
        if state != expected:
            return "behind" if state in ("open", "closed") else "differs", f"it is {state}, not {expected}"
        if state == "decoupled":
            return "agrees", None
        result = PublicResult.model_validate_json(run.result)
        if peer in self._directory.tsos:
            schedules = peer.call("GET", route("auctions", auction_id, "schedules"), Schedules)
            faults = list(at_a_tso(result, schedules, _held_result(peer, auction_id)))
            if not faults and (found := _joint_decisions.compare(self._database, auction_id, peer)):
                return found
        elif held := peer.find(route("auctions", auction_id, "held-outcome"), HeldOutcome):
            books = [book for book in self._directory.exchanges[peer] if book.zone in result.prices]
            faults = list(at_an_exchange(result, books, held.zones, self._transfers(auction_id, run)))
        else:
            return "agrees", "it is firm, but of a release that does not tell its prices"
        return ("differs", detail) if (detail := "; ".join(faults)) else ("agrees", None)

    def _transfers(self, auction_id: str, run: Any) -> Any:
        if run.bid_schedule is None:
            return None
        accepted = BidSchedule.model_validate_json(run.bid_schedule).accepted
        with self._database.reading() as connection:
            return [(bid, accepted.get(bid.id, 0.0)) for bid in store.read_bids(connection, auction_id)]

    def _bring_up(self, auction_id: str, run: Any, peer: Connection) -> None:
        alone = self._is_alone(auction_id, run, peer)
        if not alone:
            resend(self._audit.file(auction_id), run.attempt, peer)
        path = route("auctions", auction_id, "decoupling" if alone else "confirmation")
        peer.call("POST", path, GateStatus, headers={"Fmc-Attempt": str(run.attempt)})

    def _adopt(self, auction_id: str) -> None:
        """A TSO is firm only on a result that this coordinator had stored, and so has lost."""
        for tso in self._directory.tsos:
            with suppress(ServiceError):
                held = tso.find(route("auctions", auction_id, "held-outcome"), HeldOutcome)
                if held and held.state == "firm" and (result := _held_result(tso, auction_id)):
                    self._auctions.open(auction_id, held.terms)
                    if not self._decided(auction_id):
                        self._store_adopted(auction_id, held, result)
                    return

    def _store_adopted(self, auction_id: str, held: HeldOutcome, result: PublicResult) -> None:
        hosts = self._directory.hosts(held.terms)
        absent = [
            b for b in hosts if b.zone in result.decoupled_zones or b.exchange in result.decoupled_exchanges
        ]
        record = RunRecord(
            auction=auction_id,
            state="running",  # Its TSOs are told once more, as not all may have heard.
            attempt=held.attempt,
            result=result.model_dump_json(exclude_none=True),
            decoupled=written(dict.fromkeys(absent, "the reason was lost with the coordinator's database")),
            # The bids' schedule is the coordinator's alone, so it is known only if it is empty.
            bid_schedule=None if self._had_bids(auction_id, result) else '{"accepted":{},"refused":[]}',
        )
        with self._database.writing() as connection:
            record.store(connection)
        _log.warning("the result is taken back from a TSO", extra={"auction": auction_id})

    def _had_bids(self, auction_id: str, result: PublicResult) -> bool:
        """Or may have had: bids that are lost show where an exchange's net sales miss the net position."""
        with self._database.reading() as connection:
            if store.read_bids(connection, auction_id):
                return True
        for peer, books in self._directory.exchanges.items():
            coupled = [b for b in books if b.zone in result.prices and b.zone not in result.decoupled_zones]
            if coupled := [book for book in coupled if book.exchange not in result.decoupled_exchanges]:
                held = peer.find(route("auctions", auction_id, "held-outcome"), HeldOutcome)
                if held is None or any(at_an_exchange(result, coupled, held.zones, [])):
                    return True
        return any(
            abs(sum(sales) - position) > 1e-3
            for zone, shares in result.exchange_positions.items()
            for position, *sales in zip(result.net_positions[zone], *shares.values(), strict=True)
        )

    def _look(self, _: str) -> None:
        differing = dict(self._differing())
        # A peer that is merely about to be told is given until the next look.
        self._to_mend = {name for name, lost in differing.items() if lost or name in self._suspect}
        self._suspect = set(differing)

    def _mend_or_raise(self, auction_id: str) -> None:
        if not (found := self.mend(auction_id)).agreed:
            raise Conflict(
                "; ".join(
                    f"{party.name}: {party.detail}" for party in found.parties if party.verdict != "agrees"
                )
            )
        self._to_mend.discard(auction_id)

    def _is_recent(self, auction_id: str) -> bool:
        return self._auctions.definition(auction_id).delivery_day >= clock.moment().date() - _RECENT

    def _differing(self) -> Iterator[tuple[str, bool]]:
        """One call to each peer. With each auction, whether it is the coordinator that has lost it."""
        before = self._database.values(store.DECIDED_RUNS)
        for peer in (*self._directory.exchanges, *self._directory.tsos):
            with suppress(ServiceError):
                listed = peer.call("GET", route("auctions"), ListedAuctions, timeout=_TIMEOUT).auctions
                states = {own.auction: own.state for own in listed}
                for name in before:
                    # An exchange that has joined since knows none of the old auctions.
                    state = states.get(name, "open" if self._is_recent(name) else None)
                    if state in ("open", "closed") and peer in self._peers(name):
                        yield name, False
                if peer in self._directory.tsos:
                    after = set(self._database.values(store.DECIDED_RUNS))
                    yield from (
                        (n, True) for n, state in states.items() if state == "firm" and n not in after
                    )


def _held_result(tso: Connection, auction_id: str) -> PublicResult | None:
    held = tso.find(route("auctions", auction_id, "result"), FirmResult)
    return held.result if held else None
