"""Stores the messages that a decision owes together with it, and sends each until it is acknowledged."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import sqlalchemy as sa

from fmc_coordinator.peers._directory import Directory
from fmc_coordinator.peers._recorder import Recorder
from fmc_coordinator.peers.tables import outbox
from fmc_lib.connection import Connection, ServiceError, route
from fmc_lib.errors import Conflict, NotFound, Stale, problem_type
from fmc_lib.jobs import Job, Jobs
from fmc_lib.service.votes import AUCTION, Subject
from fmc_lib.storage import Database
from fmc_schemas.operations import GateStatus

# "decouple" aborts an auction at an exchange, and has it clear alone.
Step = Literal["commit", "abort", "decouple"]

_AUCTION_ROUTES = {"commit": "confirmation", "abort": "release", "decouple": "decoupling"}
_TSO_SECONDS = 10.0


def path_of(subject: Subject, *segments: str) -> str:
    if subject.market == AUCTION:
        return route("auctions", subject.auction, *segments)
    return route("auctions", subject.auction, subject.market, "promises", str(subject.number), *segments)


class Message(NamedTuple):
    """A row of the outbox."""

    auction: str
    market: str
    number: int
    role: str
    peer: str
    step: Step
    attempt: int | None

    @property
    def subject(self) -> Subject:
        return Subject(self.auction, self.market, self.number)

    @property
    def addressee(self) -> tuple[str, str]:
        return self.role, self.peer

    def __str__(self) -> str:
        return f"{self.step} {self.subject} at {self.peer}"


class Outbox:
    def __init__(
        self, database: Database, directory: Directory, recorder: Recorder, patience: float, jobs: Jobs
    ) -> None:
        self._database = database
        self._directory = directory
        self._recorder = recorder
        self._patience = patience
        self._peers: dict[tuple[str, str], Connection] = {
            (directory.role(peer), peer.name): peer for peer in (*directory.tsos, *directory.exchanges)
        }
        self._sending = jobs.add(
            Job("send a decision", self.owed, self._send, pauses=(0.2, 5), parallel=True, calls_peers=True)
        )

    def put(
        self, connection: sa.Connection, subject: Subject, attempt: int, steps: Mapping[Connection, Step]
    ) -> None:
        """Makes these the only messages that are owed about the subject."""
        connection.execute(outbox.delete().where(subject.found_in(outbox)))
        for peer, step in steps.items():
            message = Message(*subject, self._directory.role(peer), peer.name, step, attempt)
            connection.execute(outbox.insert(), message._asdict())

    def owed(self, *conditions: sa.ColumnElement[bool]) -> list[Message]:
        return [Message(*row) for row in self._database.rows(sa.select(outbox).where(*conditions))]

    def deliver(
        self, subject: Subject, seconds: float, awaited: Collection[Connection] | None = None
    ) -> list[str]:
        """Sends what is owed about the subject at once, and waits so long for the `awaited` peers, or for
        all.

        Returns why each of those has not acknowledged. The job goes on trying.
        """

        def waiting() -> list[Message]:
            owed = self.owed(subject.found_in(outbox))
            return [own for own in owed if awaited is None or self._peers.get(own.addressee) in awaited]

        self._sending.start(*self.owed(subject.found_in(outbox)))
        self._sending.wait(seconds, waiting())
        failures = self._sending.failures()
        return [
            failures[own].error if own in failures else f"{own.peer} has not answered yet"
            for own in waiting()
        ]

    def faults(self, subject: Subject) -> dict[Connection, str | None]:
        """Returns the last fault of each peer that has not acknowledged a message about the subject."""
        failures, owed = self._sending.failures(), self.owed(subject.found_in(outbox))
        failed = (own for own in owed if own in failures and own.addressee in self._peers)
        return {self._peers[own.addressee]: failures[own].error for own in failed}

    def _send(self, message: Message) -> None:
        this = [outbox.c[name] == value for name, value in message._asdict().items()]
        if not self.owed(*this):
            return
        if (peer := self._peers.get(message.addressee)) is None:
            raise Conflict(f"the settings no longer name {message.peer}")
        try:
            self._call(peer, message)
        except ServiceError as error:
            if not _is_needless(message, error):
                raise
        with self._database.writing() as connection:
            connection.execute(outbox.delete().where(*this))

    def _call(self, peer: Connection, message: Message) -> None:
        if message.market == AUCTION:
            method, path = "POST", path_of(message.subject, _AUCTION_ROUTES[message.step])
        elif message.step == "commit":
            method, path = "POST", path_of(message.subject, "confirmation")
        else:
            method, path = "DELETE", path_of(message.subject)
        options = self._recorder.options(message.auction, message.attempt, peer, method, path)
        # An exchange that is decoupled clears its books before it answers.
        options["timeout"] = min(self._patience, _TSO_SECONDS) if message.role == "tso" else self._patience
        if message.market == AUCTION:
            peer.call(method, path, GateStatus, **options)
        else:
            peer.fetch(method, path, **options)


def _is_needless(message: Message, error: ServiceError) -> bool:
    """Says whether the refusal shows that the peer holds nothing that the message would change."""
    if message.role == "px" and error.type == problem_type(NotFound.code):
        return True  # It never knew the auction.
    # A TSO of the first release has no route for promises.
    return message.step == "abort" and (error.status == 404 or error.type == problem_type(Stale.code))
