"""A party's ledger. Lines are only ever added, and each subject's add up to 0."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from fmc_lib.errors import Conflict, Invalid, NotFound
from fmc_lib.jobs import Job
from fmc_lib.ledger import line
from fmc_lib.names import require_distinct
from fmc_lib.storage import Database, auctions, insert_if_new, ledger, serialise, settlements
from fmc_schemas.money import Correction, Delivery, Line

_DELIVERIES = TypeAdapter(list[Delivery])


def subject(auction_id: str, kind: str = "auction") -> str:
    return f"{kind} {auction_id!r}"


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database

    def settle(self, subject: str, lines: Sequence[Line], details: str | None = None) -> None:
        with self._database.writing() as connection:
            book_once(connection, subject, lines, details)

    def subjects(self) -> set[str]:
        return set(self._database.values(sa.select(settlements.c.subject)))

    def has(self, subject: str, *conditions: sa.ColumnElement[bool]) -> bool:
        return bool(
            self._database.rows(
                sa.select(settlements.c.subject).where(settlements.c.subject == subject, *conditions)
            )
        )

    def settling(self, ended: sa.Select[Any], kind: str, settle: Callable[[str], object]) -> Job[str]:
        """Returns the job that books the auctions that `ended` selects, which none may ever leave."""
        count, waiting = 0, list[str]()

        def due() -> list[str]:
            nonlocal count, waiting
            if count != (
                found := self._database.value(sa.select(sa.func.count()).select_from(ended.subquery()))
            ):
                booked = self.subjects()
                count = found
                waiting = [name for name in self._database.values(ended) if subject(name, kind) not in booked]
            waiting = [name for name in waiting if not self.has(subject(name, kind))]
            return waiting

        return Job(f"settle the {kind}", due, settle)

    def settling_auctions(self, states: list[str], settle: Callable[[str], object]) -> Job[str]:
        """Returns the job that books the auctions that ran by the clock, once they are in a final state."""
        timed = sa.select(auctions.c.id).where(
            auctions.c.state.in_(states), auctions.c.closes_at.is_not(None)
        )
        return self.settling(timed.order_by(auctions.c.closes_at), "auction", settle)

    def inherited(self, subject: str) -> bool:
        """Whether an earlier release booked it, by the rules of its time."""
        return self.has(subject, settlements.c.itemised.is_(None))

    def details(self, subject: str) -> str | None:
        with self._database.reading() as connection:
            row = connection.execute(sa.select(settlements).where(settlements.c.subject == subject)).first()
        if row is None:
            raise NotFound(f"{subject} has not been settled")
        details: str | None = row.details
        return details

    def lines(self, subject: str, role: str | None = None, name: str | None = None) -> list[Line]:
        self.details(subject)
        with self._database.reading() as connection:
            wanted = {ledger.c.role: role, ledger.c.name: name}
            return _lines(connection, subject, *(c == own for c, own in wanted.items() if own is not None))

    def correct(self, subject: str, correction: Correction) -> None:
        self.details(subject)
        sides = ((correction.payer, -correction.amount), (correction.payee, correction.amount))
        name = f"correction {correction.id}"
        lines = [line(name, "correction", (a.role, a.name), amount, correction.reason) for a, amount in sides]
        with self._database.writing() as connection:
            serialise(connection, subject)
            for role in sorted({own.role for own in lines}):
                known = connection.scalars(sa.select(ledger.c.name).where(ledger.c.role == role).distinct())
                require_distinct([own.name for own in lines if own.role == role], known)
            booked = _lines(connection, subject)
            if not (earlier := [own for own in booked if own.entry == name]):
                _append(connection, subject, lines, len(booked))
            elif earlier != lines:
                raise Conflict(f"another correction has the id {correction.id!r}")


def book_once(
    connection: sa.Connection, subject: str, lines: Sequence[Line], details: str | None = None
) -> None:
    """Settling again changes nothing, and is refused if it comes to other amounts."""
    serialise(connection, subject)
    if connection.scalar(sa.select(settlements.c.subject).where(settlements.c.subject == subject)) is None:
        connection.execute(settlements.insert(), {"subject": subject, "details": details, "itemised": True})
        _append(connection, subject, lines, 0)
        return
    change = Counter[tuple[str, str, str]]()
    for own in lines:
        change[own.role, own.name, own.entry] += int(own.amount * 100)
    booked = sa.select(ledger.c.role, ledger.c.name, ledger.c.entry, ledger.c.cents)
    for row in connection.execute(booked.where(ledger.c.subject == subject, ledger.c.item != "correction")):
        change[row.role, row.name, row.entry] -= row.cents
    for (role, name, entry), cents in change.items():
        if cents:
            raise Conflict(
                f"{subject} is settled with other amounts: in {entry!r}, {role} {name!r} would get "
                f"{Decimal(cents).scaleb(-2):+} EUR. What is booked changes only by a correction"
            )


def book_more(connection: sa.Connection, subject: str, lines: Sequence[Line]) -> None:
    """For a subject that grows through the day. The caller sees to it that nothing is booked twice."""
    serialise(connection, subject)
    insert_if_new(connection, settlements, [{"subject": subject, "itemised": True}])
    booked = connection.scalar(sa.select(sa.func.count()).where(ledger.c.subject == subject))
    _append(connection, subject, lines, booked or 0)


def _append(connection: sa.Connection, subject: str, lines: Sequence[Line], first: int) -> None:
    if sum(own.amount for own in lines) or any(abs(own.amount) >= 10**16 for own in lines):
        raise Invalid(["these amounts cannot be booked: they do not add up to 0, or are too large"])
    rows = [
        own.model_dump(exclude={"amount", "deliveries"})
        | {"subject": subject, "number": n, "cents": int(own.amount * 100)}
        | {"deliveries": zlib.compress(_DELIVERIES.dump_json(own.deliveries)) if own.deliveries else None}
        for n, own in enumerate(lines, first)
    ]
    if rows:
        connection.execute(ledger.insert(), rows)


def _lines(connection: sa.Connection, subject: str, *conditions: sa.ColumnElement[bool]) -> list[Line]:
    query = sa.select(ledger).where(ledger.c.subject == subject, *conditions).order_by(ledger.c.number)
    return [
        line(r.entry, r.item, (r.role, r.name), Decimal(r.cents).scaleb(-2), r.reason).model_copy(
            update={"deliveries": _DELIVERIES.validate_json(zlib.decompress(r.deliveries))}
            if r.deliveries
            else {}
        )
        for r in connection.execute(query)
    ]
