"""Prepare, commit and abort, as each party keeps them for an auction, a balanced period or a redispatch plan.

The coordinator numbers its attempts. A message of an earlier attempt is refused as stale, and one of a later
attempt ends the earlier ones, so no message does harm however late or often it comes. An attempt of None is
the present one: an earlier release sends no number for balancing and redispatch.
"""

from typing import Literal, NamedTuple

import sqlalchemy as sa

from fmc_lib.errors import Conflict, Stale
from fmc_lib.storage import serialise
from fmc_lib.storage.tables import votes

AUCTION = "auction"


class Subject(NamedTuple):
    """What the parties agree on."""

    auction: str
    market: str = AUCTION
    number: int = 0

    def __str__(self) -> str:
        return (
            f"auction {self.auction!r}"
            if self.market == AUCTION
            else f"{self.market} {self.number} of {self.auction!r}"
        )

    def found_in(self, table: sa.Table) -> sa.ColumnElement[bool]:
        return sa.and_(*(table.c[name] == value for name, value in self._asdict().items()))


class Vote(NamedTuple):
    attempt: int = 0
    state: Literal["open", "prepared", "committed", "aborted"] = "open"


def read(connection: sa.Connection, subject: Subject) -> Vote:
    row = connection.execute(sa.select(votes.c.attempt, votes.c.state).where(subject.found_in(votes))).first()
    return Vote(*row or ())


def after_the_auction(connection: sa.Connection, day: str) -> dict[Subject, Vote]:
    """Returns the day's votes in every other market."""
    rows = connection.execute(sa.select(votes).where(votes.c.auction == day, votes.c.market != AUCTION))
    return {Subject(day, row.market, row.number): Vote(row.attempt, row.state) for row in rows}


def store(connection: sa.Connection, subject: Subject, vote: Vote) -> Vote:
    if not connection.execute(votes.update().where(subject.found_in(votes)), vote._asdict()).rowcount:
        connection.execute(votes.insert(), subject._asdict() | vote._asdict())
    return vote


def admit(connection: sa.Connection, subject: Subject, attempt: int | None) -> Vote:
    """Refuses a stale attempt, and begins a later one. Returns the vote, and holds it until the commit."""
    serialise(connection, str(subject))
    vote = read(connection, subject)
    if attempt is not None and attempt < vote.attempt:
        raise Stale(attempt)
    if attempt is None or attempt == vote.attempt or vote.state == "committed":
        return vote
    return store(connection, subject, Vote(attempt))


def prepare(connection: sa.Connection, subject: Subject, attempt: int | None) -> bool:
    """Promises to commit the attempt. Returns False if it is committed already."""
    vote = admit(connection, subject, attempt)
    if vote.state == "committed":
        if attempt not in (None, vote.attempt):
            raise Conflict(f"{subject} is firm already, by another attempt")
        return False
    if vote.state == "aborted" and attempt is not None:
        raise Stale(attempt)
    store(connection, subject, Vote(vote.attempt, "prepared"))
    return True


def commit(connection: sa.Connection, subject: Subject, attempt: int | None) -> bool:
    """Commits the attempt that is prepared. Returns False if that had been done already."""
    vote = admit(connection, subject, None)
    # What was prepared before an upgrade has no number.
    is_this_attempt = attempt in (None, vote.attempt) or vote.attempt == 0
    if not is_this_attempt and (attempt or 0) < vote.attempt:
        raise Stale(attempt or 0)
    if not is_this_attempt or vote.state not in ("prepared", "committed"):
        raise Conflict(f"{subject} has not been promised" + (f" in attempt {attempt}" if attempt else ""))
    store(connection, subject, Vote(vote.attempt, "committed"))
    return vote.state == "prepared"


def abort(connection: sa.Connection, subject: Subject, attempt: int | None) -> bool:
    """Ends this attempt and all before it. Returns False, and changes nothing, if one is committed."""
    if (vote := admit(connection, subject, attempt)).state != "committed":
        store(connection, subject, Vote(vote.attempt, "aborted"))
    return vote.state != "committed"
