"""The auctions that a party knows, and the state of each."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.errors import Conflict, GateClosed, NotFound
from fmc_lib.service._arrivals import Arrivals, arrival
from fmc_lib.storage import Database, auctions, insert_if_new
from fmc_schemas import Auction
from fmc_schemas.faults import refuse
from fmc_schemas.operations import GateStatus

_OVERDUE_SECONDS = 24 * 3600


class Auctions:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._definitions: dict[str, Auction] = {}  # A definition never changes.
        self.arrivals = Arrivals()

    def open(self, auction_id: str, auction: Auction, closes_at: datetime | None = None) -> None:
        """Harmless to repeat with the same definition. Until the gate closes, its time can be moved."""
        self.open_if_new(auction_id, auction, closes_at)
        self.require_same(auction_id, auction)
        if closes_at and self.row(auction_id).closes_at != closes_at.timestamp():
            with self._database.writing() as connection:
                hold_gate_open(connection, auction_id)
                own = auctions.update().where(auctions.c.id == auction_id)
                connection.execute(own.values(closes_at=closes_at.timestamp()))

    def open_if_new(self, auction_id: str, auction: Auction, closes_at: datetime | None) -> None:
        if not self.knows(auction_id):
            refuse(self.misfits(auction))
            row = {
                "id": auction_id,
                "definition": auction.model_dump_json(exclude_none=True),
                "state": "open",
            }
            with self._database.writing() as connection:
                insert_if_new(
                    connection, auctions, [row | {"closes_at": closes_at and closes_at.timestamp()}]
                )

    def misfits(self, auction: Auction) -> Iterator[str]:
        """Why an intraday auction cannot follow its day-ahead one. Price limits may differ."""
        if auction.intraday is None:
            return
        if not self.knows(name := auction.intraday.day_ahead):
            yield f"intraday.day_ahead: there is no auction {name!r}"
        elif (first := self.definition(name)).intraday:
            yield f"intraday.day_ahead: auction {name!r} is an intraday auction itself"
        elif differing := _differing(first, auction, "intraday", "price_min", "price_max"):
            yield f"intraday.day_ahead: auction {name!r} has other {differing}"

    def knows(self, auction_id: str) -> bool:
        try:
            self.definition(auction_id)
        except NotFound:
            return False
        return True

    def definition(self, auction_id: str) -> Auction:
        if auction_id not in self._definitions:
            self._definitions[auction_id] = Auction.model_validate_json(self.row(auction_id).definition)
        return self._definitions[auction_id]

    def require_same(self, auction_id: str, auction: Auction) -> None:
        if differing := _differing(self.definition(auction_id), auction):
            raise Conflict(f"auction {auction_id!r} is already defined with other {differing}")

    def state(self, auction_id: str) -> str:
        return str(self.row(auction_id).state)

    def gate(self, auction_id: str) -> GateStatus:
        row = self.row(auction_id)
        state = "closed" if row.state == "open" and (row.closes_at or 1e99) <= clock.now() else row.state
        return GateStatus.model_validate({"auction": auction_id, "state": state, "closes_at": closing(row)})

    def in_state(self, state: str, *conditions: sa.ColumnElement[bool]) -> list[str]:
        return [row.id for row in self.rows(auctions.c.state == state, *conditions)]

    def day_of(self, auction_id: str) -> str:
        """Returns the day-ahead auction that this one follows, or else itself."""
        intraday = self.definition(auction_id).intraday
        return intraday.day_ahead if intraday else auction_id

    def of_day(self, day: str, *states: str) -> list[str]:
        """Returns those in one of the states, of a day-ahead auction and its intraday auctions."""
        return sorted(row.id for row in self.rows(auctions.c.state.in_(states)) if self.day_of(row.id) == day)

    def day_ahead(self, day: str) -> Auction:
        """Returns the definition, and refuses an intraday auction."""
        if intraday := (auction := self.definition(day)).intraday:
            raise NotFound(f"auction {day!r} is an intraday auction; ask its day, {intraday.day_ahead!r}")
        return auction

    def coming(self) -> list[Any]:
        """Returns the open ones that keep to the clock, the next gate first, but for those long past it."""
        rows = self.rows(auctions.c.state == "open", auctions.c.closes_at > clock.now() - _OVERDUE_SECONDS)
        return sorted(rows, key=lambda row: (row.closes_at, row.id))

    def due(self) -> list[str]:
        """Whose gate has passed, and has seen all that came before it."""
        passed = self.in_state("open", auctions.c.closes_at <= clock.now())
        return [name for name in passed if not self.arrivals.awaited(name, self.row(name).closes_at)]

    def closing_gate(self, auction_id: str) -> AbstractContextManager[None]:
        """Goes around the transaction that closes a gate. It waits for the requests that have arrived, and
        `hold_gate_open` refuses those that come meanwhile."""
        row = self.row(auction_id)
        return self.arrivals.closing(auction_id, row.closes_at) if row.state == "open" else nullcontext()

    def rows(self, *conditions: sa.ColumnElement[bool]) -> Sequence[Any]:
        return self._database.rows(sa.select(*auctions.c["id", "state", "closes_at"]).where(*conditions))

    def row(self, auction_id: str) -> Any:
        if not (rows := self._database.rows(sa.select(auctions).where(auctions.c.id == auction_id))):
            raise NotFound(f"there is no auction {auction_id!r}")
        return rows[0]


def closing(row: Any) -> str | None:
    return None if row.closes_at is None else clock.written(row.closes_at)


def _differing(one: Auction, other: Auction, *ignored: str) -> str:
    def terms(auction: Auction) -> dict[str, object]:
        zones = {zone.id: zone.model_dump(exclude=set(ignored)) for zone in auction.zones}
        return dict(auction) | {"zones": zones}

    ours, theirs = terms(one), terms(other)
    return ", ".join(t for t in Auction.model_fields if t not in ignored and ours[t] != theirs[t])


def advance(connection: sa.Connection, auction_id: str, before: str, after: str) -> bool:
    """Changes the state if it is `before`, and holds it there until the transaction ends."""
    change = auctions.update().where(auctions.c.id == auction_id, auctions.c.state == before)
    return connection.execute(change.values(state=after)).rowcount == 1


_HOLD_OPEN = (
    auctions.update()
    .where(auctions.c.id == sa.bindparam("auction"), auctions.c.state == "open")
    .values(state="open")
    .returning(auctions.c.closes_at)
)


def hold_gate_open(connection: sa.Connection, auction_id: str, held: dict[str, float] | None = None) -> None:
    """What this transaction stores is in the auction: the gate cannot close until it ends.

    The request's arrival decides whether it is in time. Requests that share the transaction share `held`, the
    time of each gate that it holds already.
    """
    held = {} if held is None else held
    if auction_id not in held:
        row = connection.execute(_HOLD_OPEN, {"auction": auction_id}).first()
        held[auction_id] = (row.closes_at or math.inf) if row else -math.inf
    if (came := arrival()).late or came.time >= held[auction_id]:
        raise GateClosed(auction_id)


def hold_state(connection: sa.Connection, auction_id: str) -> str:
    """Returns the auction's state, and holds it there until the transaction ends."""
    held = auctions.update().where(auctions.c.id == auction_id).values(state=auctions.c.state)
    return str(connection.scalar(held.returning(auctions.c.state)))
