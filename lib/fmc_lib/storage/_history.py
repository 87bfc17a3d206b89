"""How far a database has come, so that one that was put back to an earlier state can be told."""

import time
from typing import NamedTuple

import sqlalchemy as sa

from fmc_lib.storage.tables import metadata

# One row. `life` tells this database from others that have used the same audit directory; it is 0 in one
# that is older than this table. `version` counts its commits, of which the last was `at` this Unix time.
# `doubts` is a JSON list of the auctions of which a restore may have lost something.
history = sa.Table(
    "history",
    metadata,
    sa.Column("life", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("doubts", sa.Text, nullable=False),
)


class Version(NamedTuple):
    life: int
    number: int


def count_commit(connection: sa.Connection) -> int | None:
    """The last statement of a transaction. On PostgreSQL it passes over one that has changed nothing."""
    changed = " WHERE txid_current_if_assigned() IS NOT NULL" * (connection.dialect.name == "postgresql")
    statement = f"UPDATE history SET version = version + 1, at = {time.time():f}{changed} RETURNING version"
    return connection.exec_driver_sql(statement).scalar()
