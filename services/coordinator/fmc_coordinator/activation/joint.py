"""One market's decisions that the TSOs take together, each by a two-phase commit."""

import json
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import sqlalchemy as sa

from fmc_coordinator.activation.tables import joint_decisions as table
from fmc_coordinator.peers import Message, Outbox, Recorder, Step, TwoPhaseCommit, ask_each, path_of
from fmc_coordinator.peers.tables import outbox as owed
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict, NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service import Auctions
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database, Lease, insert_if_new
from fmc_lib.storage.tables import votes
from fmc_schemas import Auction
from fmc_schemas.balancing import BalancedPeriod, Taken
from fmc_schemas.dispatch import RedispatchPlan

D = TypeVar("D", RedispatchPlan, BalancedPeriod)


def apply_released_note(connection: sa.Connection, note: str) -> None:
    row = json.loads(note)
    for tso, has_part in json.loads(row.pop("untold")).items():
        step: Step = "commit" if has_part else "abort"
        insert_if_new(
            connection,
            owed,
            [Message(row["day"], row["market"], row["number"], "tso", tso, step, None)._asdict()],
        )
    insert_if_new(connection, table, [row])


class Joint(Generic[D]):
    """The TSOs number their offers each by itself, so here a reference begins with its TSO's place."""

    def __init__(
        self,
        market: str,
        model: type[D],
        timeout: float,
        database: Database,
        known: Auctions,
        tsos: list[Connection],
        recorder: Recorder,
        outbox: Outbox,
        lease: Lease,
        jobs: Jobs,
    ) -> None:
        self._model: type[D] = model
        self._market, self._timeout, self._database, self._auctions = market, timeout, database, known
        self.tsos, self._recorder, self._outbox, self._lease = tsos, recorder, outbox, lease
        self._deciding = threading.RLock()
        jobs.add(Job(f"abort undecided {market}", self._undecided, self._abort, pauses=(0.2, 2)))

    def path(self, day: str, *segments: object) -> str:
        return route("auctions", day, self._market, *map(str, segments))

    def prefix(self, tso: Connection) -> str:
        return f"{self.tsos.index(tso)}:"

    @contextmanager
    def deciding(self, day: str) -> Iterator[Auction]:
        """Goes around one decision. An attempt that is not committed within it is aborted."""
        auction = self._auctions.definition(day)
        if auction.intraday or self._auctions.state(day) != "published":
            raise Conflict(f"{self._market} follows a published day-ahead auction, which {day!r} is not")
        with self._deciding:
            if not self._lease.held:
                raise NotYet("this coordinator stands by")
            try:
                yield auction
            finally:
                for subject in self._undecided():
                    self._abort(subject)
                    self._outbox.deliver(subject, self._timeout)

    def decided(self, day: str, number: int | None = None) -> dict[int, D]:
        self._auctions.definition(day)
        query = sa.select(table).where(*self._of(day), *([table.c.number == number] if number else []))
        rows = self._database.rows(query.order_by(table.c.number))
        return {row.number: self._model.model_validate_json(row.content) for row in rows}

    def last_number(self, day: str) -> int:
        return self._database.value(sa.select(sa.func.max(table.c.number)).where(*self._of(day))) or 0

    def deliver_owed(self, day: str, number: int | None = None) -> list[str]:
        """Sends what earlier decisions still owe. Returns why each TSO has not acknowledged."""
        subjects = {
            own.subject for own in self._outbox.owed(owed.c.auction == day, owed.c.market == self._market)
        }
        due = (subject for subject in subjects if number in (None, subject.number))
        return [fault for subject in due for fault in self._outbox.deliver(subject, self._timeout)]

    def agree(
        self, day: str, number: int, decision: D, tsos: Collection[Connection]
    ) -> dict[Connection, ServiceError]:
        """Has `tsos` prepare the decision. If all do, commits it, and aborts it at the other TSOs.

        Returns those that did not prepare it.
        """
        commit = TwoPhaseCommit(self._database, self._outbox, Subject(day, self._market, number))
        with self._database.writing() as connection:
            commit.begin(connection)
        if failures := ask_each(tsos, lambda tso: self._prepare(commit, tso, decision))[1]:
            return failures
        content = decision.model_copy(update={"activated": {}}).model_dump_json()
        with self._database.writing() as connection:
            commit.commit(connection, {tso: "commit" if tso in tsos else "abort" for tso in self.tsos})
            connection.execute(
                table.insert().values(day=day, market=self._market, number=number, content=content)
            )
        self._outbox.deliver(commit.subject, self._timeout, tsos)
        return {}

    def _prepare(self, commit: TwoPhaseCommit, tso: Connection, decision: D) -> Taken:
        """Each TSO is shown only its own activations."""
        prefix, activated, path = self.prefix(tso), dict(decision.activated), path_of(commit.subject)
        own = {name.removeprefix(prefix): mw for name, mw in activated.items() if name.startswith(prefix)}
        content = decision.model_copy(update={"activated": own}).model_dump_json().encode()
        options = self._recorder.options(commit.subject.auction, commit.attempt, tso, "PUT", path)
        return tso.send("PUT", path, Taken, content, timeout=self._timeout, **options)

    def _undecided(self) -> list[Subject]:
        query = sa.select(*votes.c["auction", "market", "number"])
        return [
            Subject(*row)
            for row in self._database.rows(
                query.where(votes.c.state == "open", votes.c.market == self._market)
            )
        ]

    def _abort(self, subject: Subject) -> None:
        """Aborts an attempt that a refusal, a crash or another leader has left open."""
        with self._deciding:
            commit = TwoPhaseCommit(self._database, self._outbox, subject)
            if commit.state == "open" and self._lease.held:
                with self._database.writing() as connection:
                    commit.abort(connection, self.tsos)

    def _of(self, day: str) -> list[sa.ColumnElement[bool]]:
        return [table.c.day == day, table.c.market == self._market]
