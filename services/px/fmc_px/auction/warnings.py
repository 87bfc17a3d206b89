"""What an auction lacks at an exchange before its gate."""

from collections.abc import Iterator

import sqlalchemy as sa

from fmc_lib.storage import Database
from fmc_px.auction.tables import books, changes
from fmc_schemas import Zone
from fmc_schemas.operations import GateWarning

_HAS_ORDERS = sa.exists().where(changes.c.book == books.c.id)


def empty_books(database: Database, name: str, zones: list[Zone], auction_id: str) -> Iterator[GateWarning]:
    filled = database.values(sa.select(books.c.zone).where(books.c.auction == auction_id, _HAS_ORDERS))
    for zone in zones:
        if zone.id not in filled:
            yield GateWarning(party=name, kind="empty_book", text=f"zone {zone.id!r} has no orders")
