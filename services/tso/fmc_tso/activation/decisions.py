"""A plan or a period's activations. With other TSOs it is prepared first, and committed once all have."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.errors import Conflict
from fmc_lib.service import votes
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database, insert_if_new, serialise
from fmc_schemas import Auction
from fmc_schemas.balancing import BalancedPeriod
from fmc_schemas.dispatch import RedispatchPlan
from fmc_tso.activation.tables import corrections_due, decisions

M = TypeVar("M", bound=BaseModel)


def zones_of(auction: Auction, tso: str | None) -> list[str]:
    """Those that name it. Where the zones or the TSO go without names, it is the only one, and has all."""
    real = [zone for zone in auction.zones if not zone.virtual]
    named = [zone.id for zone in real if (zone.tso or None) == tso]
    return named if named or (tso and any(zone.tso for zone in real)) else [zone.id for zone in real]


@contextmanager
def changing(database: Database, day: str) -> Iterator[sa.Connection]:
    """The changes to one day's offers, figures and decisions take turns."""
    with database.writing() as connection:
        serialise(connection, f"activations of {day}")
        yield connection


def note_change(connection: sa.Connection, day: str) -> None:
    """Marks the day for a correction of its imbalances, which then outlasts a crash."""
    insert_if_new(connection, corrections_due, [{"day": day, "changes": 0}])
    own = corrections_due.update().where(corrections_due.c.day == day)
    connection.execute(own.values(changes=corrections_due.c.changes + 1))


class Decisions(Generic[M]):
    def __init__(self, market: str, model: type[M], noun: str) -> None:
        self._market, self._model, self._noun = market, model, noun

    def _of(self, day: str, number: int | None = None) -> list[sa.ColumnElement[bool]]:
        own = [] if number is None else [decisions.c.number == number]
        return [decisions.c.day == day, decisions.c.market == self._market, *own]

    def numbers(self, connection: sa.Connection, day: str) -> set[int]:
        """Returns all that are closed, prepared or firm."""
        return set(connection.scalars(sa.select(decisions.c.number).where(*self._of(day))))

    def read(
        self, connection: sa.Connection, day: str, firm: bool = True, number: int | None = None
    ) -> dict[int, M]:
        """The firm ones, or else the prepared ones, in order."""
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

    def prepare(
        self, connection: sa.Connection, day: str, number: int, attempt: int | None, decision: M
    ) -> None:
        self.close(connection, day, number)
        votes.prepare(connection, Subject(day, self._market, number), attempt)
        self._update(connection, day, number, content=decision.model_dump_json())

    def commit(self, connection: sa.Connection, day: str, number: int, attempt: int | None) -> M | None:
        """Returns what has now become firm; None if it was already."""
        if not votes.commit(connection, Subject(day, self._market, number), attempt):
            return None
        self._update(connection, day, number, firm=True)
        return self._model.model_validate_json(self._row(connection, day, number).content)

    def abort(self, connection: sa.Connection, day: str, number: int, attempt: int | None) -> None:
        if votes.abort(connection, Subject(day, self._market, number), attempt):
            self._update(connection, day, number, content=None)

    def decide(self, connection: sa.Connection, day: str, number: int, decision: M) -> None:
        """Makes it firm without the other TSOs."""
        self.close(connection, day, number)
        if self._row(connection, day, number).content is not None:
            raise Conflict(
                f"{self._noun} {number} is promised to the coordinator, which confirms or releases it"
            )
        self._update(connection, day, number, content=decision.model_dump_json(), firm=True)

    def replace(self, connection: sa.Connection, day: str, number: int, decision: M) -> None:
        """Stores it in the place of all the day's others."""
        connection.execute(decisions.delete().where(*self._of(day)))
        self.decide(connection, day, number, decision)

    def _update(self, connection: sa.Connection, day: str, number: int, **columns: object) -> None:
        connection.execute(
            decisions.update().where(*self._of(day, number), decisions.c.firm == sa.false()).values(**columns)
        )

    def _row(self, connection: sa.Connection, day: str, number: int) -> Any:
        return connection.execute(sa.select(decisions).where(*self._of(day, number))).first()


PERIODS = Decisions("balancing", BalancedPeriod, "period")
PLANS = Decisions("redispatch", RedispatchPlan, "plan")
