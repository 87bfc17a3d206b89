"""An exchange's part in a run, from gate closure until its schedules are firm, coupled or alone.

Storing the outcome of an attempt prepares it. From then on the coordinator may have decided, so the
exchange cannot clear alone until it is told to, or is released.
"""

import json
import threading
from collections.abc import Callable, Mapping
from typing import TypeVar
from weakref import WeakValueDictionary

import sqlalchemy as sa

from fmc_lib.clearing import clear_alone
from fmc_lib.clearing.book import ZoneMarket
from fmc_lib.errors import ClearedAlone, Conflict, RunForgotten
from fmc_lib.service import Auctions, advance, hold_state, votes
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database
from fmc_px.auction import _store as store
from fmc_px.auction._books import Books
from fmc_px.auction._coupling import Coupling
from fmc_px.auction.tables import runs
from fmc_px.members.service import trading_members
from fmc_schemas import Auction, OrderSchedule, ZoneCurves, ZoneOutcome, ZoneTotals
from fmc_schemas.members import Removal
from fmc_schemas.operations import MemberInquiry

Q = TypeVar("Q")
A = TypeVar("A")


class Runs:
    def __init__(self, database: Database, auctions: Auctions, books: Books) -> None:
        self._database, self._auctions, self._books = database, auctions, books
        self._couplings: dict[str, Coupling] = {}
        self._loading = WeakValueDictionary[str, threading.Semaphore]()  # Each lasts while it is in use.
        self._lock = threading.Lock()

    def close_gate(self, auction_id: str, auction: Auction) -> None:
        self._auctions.require_same(auction_id, auction)
        self._close(auction_id)
        self.coupling(auction_id)

    def accepts(self, auction_id: str, fingerprints: list[str]) -> list[bool]:
        """By the members at gate closure, so that every attempt gets the same answer."""
        _require_closed(auction_id, self._auctions.state(auction_id))
        members = json.loads(
            self._database.value(sa.select(runs.c.members).where(runs.c.auction == auction_id))
        )
        known = {MemberInquiry.fingerprint(auction_id, name) for name in members}
        return [fingerprint in known for fingerprint in fingerprints]

    def coupling(self, auction_id: str) -> Coupling:
        zones = self._books.zones(auction_id)
        with self._turn(auction_id):
            if auction_id not in self._couplings:
                _require_closed(auction_id, self._auctions.state(auction_id))
                version = self._version(auction_id)
                books = {zone.id: self._books.load(auction_id, zone) for zone in zones}
                self._couplings[auction_id] = Coupling(auction_id, books, version)
            return self._couplings[auction_id]

    def begin(self, auction_id: str, attempt: int, *, finely: bool) -> dict[str, ZoneCurves]:
        if self.coupling(auction_id).version != self._version(auction_id):
            self._forget(auction_id)
        coupling = self.coupling(auction_id)
        with self._database.writing() as connection:
            _require_closed(auction_id, hold_state(connection, auction_id))
            votes.admit(connection, Subject(auction_id), attempt)
        return coupling.begin(attempt, finely=finely)

    def answer(
        self, auction_id: str, attempt: int, method: Callable[[ZoneMarket, Q], A], questions: Mapping[str, Q]
    ) -> dict[str, A]:
        return self.coupling(auction_id).answer(attempt, method, questions)

    def prepare(
        self, auction_id: str, attempt: int, outcomes: Mapping[str, ZoneOutcome]
    ) -> dict[str, ZoneTotals]:
        """M3.7. Nobody sees the schedules until they are firm."""
        if left_out := {zone.id for zone in self._books.zones(auction_id)} - outcomes.keys():
            raise Conflict(f"the outcome leaves out zone {min(left_out)!r}, which this exchange keeps")
        auction, coupling = self._auctions.definition(auction_id), self.coupling(auction_id)
        parts = coupling.answer(attempt, ZoneMarket.schedule, outcomes)
        with self._database.writing() as connection:
            _require_closed(auction_id, hold_state(connection, auction_id))
            votes.prepare(connection, Subject(auction_id), attempt)
            if store.versions(connection, auction_id) != coupling.version:
                raise RunForgotten("an order has been removed since this attempt began")
            orders = {zone: part.orders for zone, part in parts.items()}
            _save(connection, auction_id, auction, orders, decoupled=False)
        return {zone_id: part.totals for zone_id, part in parts.items()}

    def commit(self, auction_id: str, attempt: int) -> None:
        self._auctions.definition(auction_id)
        with self._database.writing() as connection:
            hold_state(connection, auction_id)
            votes.commit(connection, Subject(auction_id), attempt)
            advance(connection, auction_id, "closed", "firm")
        self._forget(auction_id)

    def abort(self, auction_id: str, attempt: int) -> None:
        """Ends this attempt and all before it, which frees the exchange to clear alone."""
        self._close(auction_id)
        with self._database.writing() as connection:
            hold_state(connection, auction_id)
            if not votes.abort(connection, Subject(auction_id), attempt):
                raise Conflict(f"auction {auction_id!r} is already firm")
        self._forget(auction_id)

    def clear_alone(self, auction_id: str) -> None:
        self._close(auction_id)
        auction, zones = self._auctions.definition(auction_id), self._books.zones(auction_id)
        while self._auctions.state(auction_id) != "decoupled":
            version = self._version(auction_id)
            parts = {zone.id: clear_alone(auction, self._books.load(auction_id, zone))[1] for zone in zones}
            with self._database.writing() as connection:
                closed = advance(connection, auction_id, "closed", "closed")
                _require_no_vote(connection, auction_id)
                # If an order was removed meanwhile, it is cleared again.
                if closed and store.versions(connection, auction_id) == version:
                    advance(connection, auction_id, "closed", "decoupled")
                    _save(connection, auction_id, auction, parts, decoupled=True)
        self._forget(auction_id)

    def remove(self, auction_id: str, zone_id: str, removal: Removal, participant: str | None) -> int:
        """An attempt under way is forgotten, so the coordinator begins another with the changed book."""
        self._books.zone(auction_id, zone_id)
        with self._database.writing() as connection:
            if not any(advance(connection, auction_id, state, state) for state in ("open", "closed")):
                raise Conflict(f"the schedules of auction {auction_id!r} are firm")
            _require_no_vote(connection, auction_id)
            count = self._books.remove(connection, auction_id, zone_id, removal, participant)
        if count:
            self._forget(auction_id)
        return count

    def _version(self, auction_id: str) -> int:
        with self._database.reading() as connection:
            return store.versions(connection, auction_id)

    def _close(self, auction_id: str) -> None:
        with self._auctions.closing_gate(auction_id), self._database.writing() as connection:
            if advance(connection, auction_id, "open", "closed"):
                members = json.dumps(trading_members(connection))
                connection.execute(runs.insert().values(auction=auction_id, members=members))
        self._books.editor.forget(auction_id)

    def _turn(self, auction_id: str) -> threading.Semaphore:
        with self._lock:
            return self._loading.setdefault(auction_id, threading.Semaphore())

    def _forget(self, auction_id: str) -> None:
        with self._turn(auction_id):
            self._couplings.pop(auction_id, None)


def _require_closed(auction_id: str, state: str) -> None:
    if state == "decoupled":
        raise ClearedAlone(auction_id)
    if state != "closed":
        raise Conflict(f"auction {auction_id!r} is {state}, so it cannot be coupled")


def _require_no_vote(connection: sa.Connection, auction_id: str) -> None:
    if votes.read(connection, Subject(auction_id)).state in ("prepared", "committed"):
        raise Conflict("this exchange has agreed to a coupled result, which may be firm elsewhere")


def _save(
    connection: sa.Connection,
    auction_id: str,
    auction: Auction,
    parts: Mapping[str, OrderSchedule],
    decoupled: bool,
) -> None:
    for zone_id, part in parts.items():
        unset = sorted({*range(1, auction.first_period), *part.unset_prices})
        record = part.model_copy(
            update={"prices": auction.traded(part.prices), "unset_prices": unset, "decoupled": decoupled}
        )
        store.save_schedule(connection, auction_id, zone_id, record.model_dump_json(exclude_none=True))
