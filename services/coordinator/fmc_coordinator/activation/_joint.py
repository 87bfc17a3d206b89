"""Each TSO promises its part. The decision is stored, and then confirmed until every one has heard."""

import json
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

import sqlalchemy as sa

from fmc_coordinator.activation.tables import joint_decisions as table
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict, NotYet
from fmc_lib.ledger.duty import Chores
from fmc_lib.service import Party
from fmc_lib.storage import insert_if_new
from fmc_schemas import Auction
from fmc_schemas.balancing import BalancedPeriod, Taken
from fmc_schemas.dispatch import RedispatchPlan

D = TypeVar("D", RedispatchPlan, BalancedPeriod)
T = TypeVar("T")


def apply_released_note(connection: sa.Connection, note: str) -> None:
    insert_if_new(connection, table, [json.loads(note)])


def ask_each(
    tsos: Collection[Connection], ask: Callable[[Connection], T]
) -> tuple[dict[Connection, T], dict[Connection, ServiceError]]:
    """All at once. The answers, and the failures."""
    answers, failures = {}, {}
    with ThreadPoolExecutor(max(len(tsos), 1)) as threads:
        for tso, future in [(tso, threads.submit(ask, tso)) for tso in tsos]:
            try:
                answers[tso] = future.result()
            except ServiceError as error:
                failures[tso] = error
    return answers, failures


class Joint(Generic[D]):
    """The TSOs number their offers each by itself, so here a reference begins with its TSO's place."""

    def __init__(
        self, party: Party, tsos: Sequence[Connection], market: str, model: type[D], timeout: float
    ) -> None:
        self._party, self._database, self.tsos, self._market = party, party.database, tsos, market
        self._model: type[D] = model
        self._timeout, self._deciding = timeout, threading.Lock()
        party.duties.append(
            Chores(f"tell the TSOs of the {market} of", self._untold_days, self.tell, party.stopping)
        )

    def path(self, day: str, *segments: object) -> str:
        return route("auctions", day, self._market, *map(str, segments))

    def prefix(self, tso: Connection) -> str:
        return f"{self.tsos.index(tso)}:"

    @contextmanager
    def deciding(self, day: str) -> Iterator[Auction]:
        auction = self._party.auctions.definition(day)
        if auction.intraday or self._party.auctions.state(day) != "published":
            raise Conflict(f"{self._market} follows a published day-ahead auction, which {day!r} is not")
        if not self._party.lease.held:
            raise NotYet("this coordinator stands by")
        with self._deciding:
            yield auction

    def decided(self, day: str, number: int | None = None) -> dict[int, D]:
        self._party.auctions.definition(day)
        query = sa.select(table).where(*self._of(day, number)).order_by(table.c.number)
        with self._database.reading() as connection:
            return {
                row.number: self._model.model_validate_json(row.content) for row in connection.execute(query)
            }

    def last_number(self, day: str) -> int:
        with self._database.reading() as connection:
            return connection.scalar(sa.select(sa.func.max(table.c.number)).where(*self._of(day))) or 0

    def promise(
        self, day: str, number: int, decision: D, tsos: Collection[Connection]
    ) -> dict[Connection, ServiceError]:
        """Each is shown only its own activations. Gives those that do not promise."""

        def ask(tso: Connection) -> Taken:
            prefix, activated = self.prefix(tso), dict(decision.activated)
            own = {name.removeprefix(prefix): mw for name, mw in activated.items() if name.startswith(prefix)}
            content = decision.model_copy(update={"activated": own}).model_dump_json().encode()
            return tso.send("PUT", self.path(day, "promises", number), Taken, content, timeout=self._timeout)

        return ask_each(tsos, ask)[1]

    def release(self, day: str, number: int) -> None:
        """A TSO that does not hear of this is asked for another promise in the next attempt."""
        self._send(day, number, {tso.name: False for tso in self.tsos})

    def decide(self, day: str, number: int, decision: D, tsos: Collection[Connection]) -> D:
        """Once `tsos` have promised. The others are released."""
        public = decision.model_copy(update={"activated": {}})
        untold = json.dumps({tso.name: tso in tsos for tso in self.tsos})
        with self._database.writing() as connection:
            row = {"day": day, "market": self._market, "number": number, "content": public.model_dump_json()}
            insert_if_new(connection, table, [row | {"untold": untold}])
        with suppress(NotYet):
            self.tell(day, number, {tso.name for tso in tsos})
        return public

    def tell(self, day: str, number: int | None = None, only: Collection[str] | None = None) -> None:
        with self._database.reading() as connection:
            query = sa.select(table.c.number, table.c.untold).where(
                *self._of(day, number), table.c.untold.is_not(None)
            )
            rows = connection.execute(query).all()
        silent: dict[str, ServiceError] = {}
        for row in rows:
            untold = json.loads(row.untold)
            due = {
                name: part
                for name, part in untold.items()
                if name not in silent and (only is None or name in only)
            }
            silent |= self._send(day, row.number, due)
            if (
                left := {name: part for name, part in untold.items() if name in silent or name not in due}
            ) != untold:
                with self._database.writing() as connection:
                    update = table.update().where(*self._of(day, row.number))
                    connection.execute(update.values(untold=json.dumps(left) if left else None))
        if silent:
            raise NotYet("; ".join(map(str, silent.values())))

    def _send(self, day: str, number: int, parts: Mapping[str, bool]) -> dict[str, ServiceError]:
        def ask(tso: Connection) -> None:
            method, last = ("POST", ["confirmation"]) if parts[tso.name] else ("DELETE", [])
            tso.fetch(method, self.path(day, "promises", number, *last), timeout=self._timeout)

        failures = ask_each([tso for tso in self.tsos if tso.name in parts], ask)[1]
        # A TSO of an earlier release has no such route, and has promised nothing.
        return {tso.name: error for tso, error in failures.items() if parts[tso.name] or error.status != 404}

    def _untold_days(self) -> list[str]:
        query = sa.select(table.c.day).where(table.c.market == self._market, table.c.untold.is_not(None))
        with self._database.reading() as connection:
            return sorted(set(connection.scalars(query))) if self._party.lease.held else []

    def _of(self, day: str, number: int | None = None) -> list[sa.ColumnElement[bool]]:
        return [
            table.c.day == day,
            table.c.market == self._market,
            *([table.c.number == number] if number else []),
        ]
