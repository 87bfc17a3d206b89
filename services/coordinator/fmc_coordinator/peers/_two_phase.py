"""The coordinator's side of prepare, commit and abort, for an auction, a balanced period or a plan alike.

It begins an attempt, and the market has its peers prepare that. Storing the commit is the decision: before it
a crash only costs another attempt, and after it the outbox sees to it that every peer hears.
"""

from collections.abc import Mapping

import sqlalchemy as sa

from fmc_coordinator.peers._outbox import Outbox, Step
from fmc_lib.connection import Connection
from fmc_lib.errors import NotYet
from fmc_lib.service import votes
from fmc_lib.service.votes import Subject, Vote
from fmc_lib.storage import Database


class Superseded(NotYet):
    """Another coordinator on the same database has gone on with it."""


class TwoPhaseCommit:
    """Each step is part of the caller's transaction."""

    def __init__(self, database: Database, outbox: Outbox, subject: Subject) -> None:
        self._outbox, self.subject = outbox, subject
        with database.reading() as connection:
            self.attempt, self.state = votes.read(connection, subject)

    def begin(self, connection: sa.Connection) -> None:
        """Begins the next attempt. An abort that is still owed goes, as this one's end will replace it."""
        self._advance(connection, Vote(self.attempt + 1), {})

    def commit(self, connection: sa.Connection, steps: Mapping[Connection, Step]) -> None:
        """Decides for the present attempt. `steps` says what each peer is owed."""
        self._advance(connection, Vote(self.attempt, "committed"), steps)

    def abort(self, connection: sa.Connection, peers: list[Connection]) -> None:
        """Ends it under the next number, which makes every earlier message stale at a peer of any release."""
        self._advance(connection, Vote(self.attempt + 1, "aborted"), dict.fromkeys(peers, "abort"))

    def _advance(self, connection: sa.Connection, vote: Vote, steps: Mapping[Connection, Step]) -> None:
        stored = votes.admit(connection, self.subject, None)
        if stored.attempt != self.attempt or stored.state == "committed":
            raise Superseded(f"another coordinator has gone on with {self.subject}")
        self.attempt, self.state = votes.store(connection, self.subject, vote)
        self._outbox.put(connection, self.subject, self.attempt, steps)
