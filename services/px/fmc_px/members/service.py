"""Who may trade here. The functions work within another package's transaction."""

import sqlalchemy as sa

from fmc_lib.storage import Database, insert_if_new, select_among, tokens
from fmc_px.members.tables import members


class Membership:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, participants: set[str]) -> int:
        with self._database.writing() as connection:
            return add_members(connection, participants)

    def names(self) -> list[str]:
        with self._database.reading() as connection:
            return all_members(connection)


def add_members(connection: sa.Connection, participants: set[str]) -> int:
    known = select_among(connection, sa.select(members), members.c.participant, list(participants))
    new = participants - {row.participant for row in known}
    insert_if_new(connection, members, [{"participant": name} for name in sorted(new)])
    return len(new)


def all_members(connection: sa.Connection) -> list[str]:
    """The holder of a participant's token is one too."""
    holders = sa.select(tokens.c.name).where(tokens.c.role == "participant")
    return sorted(connection.scalars(sa.select(members.c.participant).union(holders)))
