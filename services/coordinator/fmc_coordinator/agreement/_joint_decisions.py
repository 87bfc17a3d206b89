"""How a TSO's balanced periods and redispatch plans differ from the coordinator's, as after a restore."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import sqlalchemy as sa

from fmc_coordinator.activation.tables import joint_decisions
from fmc_coordinator.peers import path_of
from fmc_coordinator.peers.tables import outbox
from fmc_lib.connection import Connection, route
from fmc_lib.errors import Stale
from fmc_lib.service import votes
from fmc_lib.service.votes import Subject, Vote
from fmc_lib.storage import Database
from fmc_schemas.agreement import HeldVotes


def compare(database: Database, day: str, tso: Connection) -> tuple[Literal["ahead", "differs"], str] | None:
    """Returns None if they are alike, or if the TSO is of a release that does not tell."""
    # Decisions go on meanwhile. What the TSO must have is read before it is asked, and what it may have
    # after.
    delivered = _delivered(database, day)
    zones, held = _held(tso, day)
    with database.reading() as connection:
        own = votes.after_the_auction(connection, day)
    lost = [
        f"it has lost {subject}, which is firm"
        for subject, cut_off in delivered.items()
        if zones - cut_off
        and held.get(subject, Vote()).state != "committed"
        and held.get(subject) != Vote(own.get(subject, Vote()).attempt, "aborted")
    ]
    unknown = [
        f"it holds {subject} as {vote.state} in an attempt that the coordinator has lost"
        for subject, vote in held.items()
        if _is_unknown(vote, own.get(subject, Vote()))
    ]
    return ("differs" if lost else "ahead", "; ".join(lost + unknown)) if lost or unknown else None


def abort_unknown_attempts(database: Database, day: str, tsos: Sequence[Connection]) -> None:
    """Ends each attempt that the coordinator has lost, unless it is firm somewhere. Every TSO must answer."""
    held = [(tso, *own) for tso in tsos for own in _held(tso, day)[1].items()]
    firm = {(subject, vote.attempt) for _, subject, vote in held if vote.state == "committed"}
    for tso, subject, vote in held:
        if (subject, vote.attempt) in firm:
            continue
        with suppress(Stale):
            # An attempt that is left open is aborted by its market's job, and the next one is numbered above.
            with database.writing() as connection:
                own = votes.admit(connection, subject, vote.attempt)
            if own.state == "committed" and _is_unknown(vote, own):
                tso.fetch("DELETE", path_of(subject), headers={"Fmc-Attempt": str(vote.attempt)})


def _is_unknown(held: Vote, own: Vote) -> bool:
    if (
        held.state == "committed"
    ):  # Before an upgrade, and by a TSO alone, things became firm without a number.
        return bool(held.attempt) and own != held
    return held.attempt > own.attempt and (held.state == "prepared" or own.state != "committed")


def _delivered(database: Database, day: str) -> dict[Subject, set[str]]:
    """Returns the decisions that every TSO has acknowledged, each with the zones that took no part."""
    table = joint_decisions.c
    owed = sa.exists().where(
        outbox.c.auction == table.day, outbox.c.market == table.market, outbox.c.number == table.number
    )
    rows = database.rows(sa.select(joint_decisions).where(table.day == day, ~owed))
    return {
        Subject(day, row.market, row.number): set(json.loads(row.content).get("cut_off", ())) for row in rows
    }


def _held(tso: Connection, day: str) -> tuple[set[str], dict[Subject, Vote]]:
    held = tso.find(route("auctions", day, "held-votes"), HeldVotes) or HeldVotes(zones=[], votes=[])
    return set(held.zones), {
        Subject(day, own.market, own.number): Vote(own.attempt, own.state) for own in held.votes
    }
