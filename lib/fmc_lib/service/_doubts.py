"""The auctions of which a restore may have lost something."""

import json
from collections.abc import Iterable

import sqlalchemy as sa

from fmc_lib.storage import Database, auctions, history, serialise


class Doubts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[str]:
        with self._database.reading() as connection:
            return _stored(connection)

    def add(self, auction_ids: Iterable[str] | None = None) -> None:
        """By default, all that are not finished."""
        auction_ids = unfinished(self._database) if auction_ids is None else auction_ids
        with self._database.writing(counted=False) as connection:
            serialise(connection, "doubts")
            doubts = sorted({*_stored(connection), *auction_ids})
            connection.execute(history.update().values(doubts=json.dumps(doubts)))


def _stored(connection: sa.Connection) -> list[str]:
    return list(json.loads(connection.execute(sa.select(history.c.doubts)).scalar_one()))


def unfinished(database: Database) -> list[str]:
    with database.reading() as connection:
        query = sa.select(auctions.c.id).where(auctions.c.state.in_(["open", "closed", "running"]))
        return list(connection.scalars(query))
