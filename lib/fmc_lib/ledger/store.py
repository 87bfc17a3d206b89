"""A party's ledger. Lines are only ever added, and each subject's add up to 0."""

from collections.abc import Sequence
from decimal import Decimal

import sqlalchemy as sa

from fmc_lib.errors import Conflict, Invalid, NotFound
from fmc_lib.ledger import line
from fmc_lib.storage import Database, ledger, serialise, settlements
from fmc_schemas.money import Correction, Line


class Ledger:
    def __init__(self, database: Database) -> None:
        self._database = database

    def settle(self, subject: str, lines: Sequence[Line], details: str | None = None) -> None:
        with self._database.writing() as connection:
            book_once(connection, subject, lines, details)

    def details(self, subject: str) -> str | None:
        with self._database.reading() as connection:
            row = connection.execute(sa.select(settlements).where(settlements.c.subject == subject)).first()
        if row is None:
            raise NotFound(f"{subject} has not been settled")
        details: str | None = row.details
        return details

    def lines(self, subject: str) -> list[Line]:
        self.details(subject)
        with self._database.reading() as connection:
            return _lines(connection, subject)

    def correct(self, subject: str, correction: Correction) -> None:
        self.details(subject)
        sides = ((correction.payer, -correction.amount), (correction.payee, correction.amount))
        name = f"correction {correction.id}"
        lines = [line(name, "correction", (a.role, a.name), amount, correction.reason) for a, amount in sides]
        with self._database.writing() as connection:
            serialise(connection, subject)
            booked = _lines(connection, subject)
            if not (earlier := [own for own in booked if own.entry == name]):
                _append(connection, subject, lines, len(booked))
            elif earlier != lines:
                raise Conflict(f"another correction has the id {correction.id!r}")


def book_once(
    connection: sa.Connection, subject: str, lines: Sequence[Line], details: str | None = None
) -> None:
    """Settling again changes nothing."""
    serialise(connection, subject)
    if connection.scalar(sa.select(settlements.c.subject).where(settlements.c.subject == subject)) is None:
        connection.execute(settlements.insert(), {"subject": subject, "details": details})
        _append(connection, subject, lines, 0)


def _append(connection: sa.Connection, subject: str, lines: Sequence[Line], first: int) -> None:
    if sum(own.amount for own in lines) or any(abs(own.amount) >= 10**16 for own in lines):
        raise Invalid(["these amounts cannot be booked: they do not add up to 0, or are too large"])
    rows = [
        own.model_dump(exclude={"amount"}) | {"subject": subject, "number": n, "cents": int(own.amount * 100)}
        for n, own in enumerate(lines, first)
    ]
    if rows:
        connection.execute(ledger.insert(), rows)


def _lines(connection: sa.Connection, subject: str) -> list[Line]:
    rows = connection.execute(sa.select(ledger).where(ledger.c.subject == subject).order_by(ledger.c.number))
    return [line(r.entry, r.item, (r.role, r.name), Decimal(r.cents).scaleb(-2), r.reason) for r in rows]
