"""A plan or a period's activations. With other TSOs it is promised first, and made firm when all have."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.errors import Conflict, NotFound
from fmc_lib.service import Party
from fmc_lib.storage import insert_if_new, serialise
from fmc_schemas import Auction
from fmc_tso.activation.tables import decisions

M = TypeVar("M", bound=BaseModel)


def day_of(party: Party, day: str) -> Auction:
    auction = party.auctions.definition(day)
    if auction.intraday:
        raise NotFound(f"auction {day!r} is an intraday auction; ask its day, {auction.intraday.day_ahead!r}")
    return auction


def zones_of(auction: Auction, tso: str | None) -> list[str]:
    """Those that name it. Where the zones or the TSO go without names, it is the only one, and has all."""
    real = [zone for zone in auction.zones if not zone.virtual]
    named = [zone.id for zone in real if (zone.tso or None) == tso]
    return named if named or (tso and any(zone.tso for zone in real)) else [zone.id for zone in real]


@contextmanager
def changing(party: Party, day: str) -> Iterator[sa.Connection]:
    """The changes to one day's offers, figures and decisions take turns."""
    with party.database.writing() as connection:
        serialise(connection, f"activations of {day}")
        yield connection


class Decisions(Generic[M]):
    def __init__(self, market: str, model: type[M], noun: str) -> None:
        self._market, self._model, self._noun = market, model, noun

    def _of(self, day: str, number: int | None = None) -> list[sa.ColumnElement[bool]]:
        own = [] if number is None else [decisions.c.number == number]
        return [decisions.c.day == day, decisions.c.market == self._market, *own]

    def numbers(self, connection: sa.Connection, day: str) -> dict[int, bool]:
        """All that are closed, promised or firm, and whether they are firm."""
        rows = connection.execute(sa.select(decisions.c.number, decisions.c.firm).where(*self._of(day)))
        return {row.number: row.firm for row in rows}

    def read(
        self, connection: sa.Connection, day: str, firm: bool = True, number: int | None = None
    ) -> dict[int, M]:
        """The firm ones, or else the promised ones, in order."""
        wanted = *self._of(day, number), decisions.c.firm == firm, decisions.c.content.is_not(None)
        rows = connection.execute(sa.select(decisions).where(*wanted).order_by(decisions.c.number))
        return {row.number: self._model.model_validate_json(row.content) for row in rows}

    def close(self, connection: sa.Connection, day: str, number: int) -> None:
        """Refused once it is firm."""
        insert_if_new(
            connection, decisions, [{"day": day, "market": self._market, "number": number, "firm": False}]
        )
        if self._row(connection, day, number).firm:
            raise Conflict(f"{self._noun} {number} is firm already")

    def promise(self, connection: sa.Connection, day: str, number: int, decision: M | None) -> None:
        """None takes a promise back."""
        content = decision and decision.model_dump_json()
        unfirm = decisions.update().where(*self._of(day, number), decisions.c.firm == sa.false())
        connection.execute(unfirm.values(content=content))

    def confirm(self, connection: sa.Connection, day: str, number: int) -> M | None:
        """What has now become firm; None if it was already."""
        if (row := self._row(connection, day, number)) is None or row.content is None:
            raise Conflict(f"{self._noun} {number} has not been promised")
        connection.execute(decisions.update().where(*self._of(day, number)).values(firm=True))
        return None if row.firm else self._model.model_validate_json(row.content)

    def decide(self, connection: sa.Connection, day: str, number: int, decision: M) -> None:
        """Alone, and at once."""
        self.close(connection, day, number)
        if self._row(connection, day, number).content is not None:
            raise Conflict(
                f"{self._noun} {number} is promised to the coordinator, which confirms or releases it"
            )
        self.promise(connection, day, number, decision)
        self.confirm(connection, day, number)

    def forget(self, connection: sa.Connection, day: str, before: int) -> None:
        connection.execute(decisions.delete().where(*self._of(day), decisions.c.number < before))

    def _row(self, connection: sa.Connection, day: str, number: int) -> Any:
        return connection.execute(sa.select(decisions).where(*self._of(day, number))).first()
