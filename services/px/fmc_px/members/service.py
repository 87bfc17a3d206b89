"""Who may trade here. The functions work within another package's transaction."""

from collections.abc import Collection, Mapping

import sqlalchemy as sa

from fmc_lib.errors import Forbidden, NotFound
from fmc_lib.names import require_distinct
from fmc_lib.storage import Database, insert_if_new, select_among, serialise, tokens
from fmc_px.members.tables import members, suspensions
from fmc_schemas.members import Suspension

_SUSPENDED = sa.select(suspensions)


class Membership:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, participants: set[str], as_case: bool = False) -> int:
        with self._database.writing() as connection:
            return add_members(connection, participants, as_case)

    def names(self) -> list[str]:
        with self._database.reading() as connection:
            return all_members(connection)

    def suspend(self, participant: str, reason: str) -> None:
        with self._database.writing() as connection:
            _lift_suspension(connection, participant)
            connection.execute(suspensions.insert().values(participant=participant, reason=reason))

    def reinstate(self, participant: str) -> None:
        with self._database.writing() as connection:
            _lift_suspension(connection, participant)

    def suspended(self) -> list[Suspension]:
        return [
            Suspension(participant=name, reason=why) for name, why in sorted(self._database.rows(_SUSPENDED))
        ]


def suspended(connection: sa.Connection) -> dict[str, str]:
    """Returns each suspended participant with the reason."""
    return {row.participant: row.reason for row in connection.execute(_SUSPENDED)}


def require_may_trade(barred: Mapping[str, str], participants: Collection[str]) -> None:
    """Every market of the exchange asks this before it takes an order. `barred` is what `suspended` gives."""
    for name in sorted(barred.keys() & participants):
        raise Forbidden(f"participant {name!r} is suspended: {barred[name]}")


def add_members(connection: sa.Connection, participants: set[str], as_case: bool = False) -> int:
    """A case file may have names that could be mistaken for each other."""
    known = select_among(connection, sa.select(members), members.c.participant, list(participants))
    new = participants - {row.participant for row in known}
    if new and not as_case:
        serialise(connection, "members")
        require_distinct(new, all_members(connection))
    insert_if_new(connection, members, [{"participant": name} for name in sorted(new)])
    return len(new)


def all_members(connection: sa.Connection) -> list[str]:
    """The holder of a participant's token is one too."""
    holders = sa.select(tokens.c.name).where(tokens.c.role == "participant")
    return sorted(connection.scalars(sa.select(members.c.participant).union(holders)))


def trading_members(connection: sa.Connection) -> list[str]:
    return sorted(set(all_members(connection)) - set(connection.scalars(_SUSPENDED)))


def _lift_suspension(connection: sa.Connection, participant: str) -> None:
    serialise(connection, "members")
    if participant not in all_members(connection):
        raise NotFound(f"{participant!r} is not a member")
    connection.execute(suspensions.delete().where(suspensions.c.participant == participant))
