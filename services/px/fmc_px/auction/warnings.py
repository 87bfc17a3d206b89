"""What an auction lacks at an exchange before its gate."""

from collections.abc import Iterator

import sqlalchemy as sa

from fmc_lib.service import Party
from fmc_px.auction.tables import books, changes
from fmc_schemas.operations import GateWarning

_HAS_ORDERS = sa.exists().where(changes.c.book == books.c.id)


def empty_books(exchange: Party, auction_id: str) -> Iterator[GateWarning]:
    with exchange.database.reading() as connection:
        filled = set(
            connection.scalars(sa.select(books.c.zone).where(books.c.auction == auction_id, _HAS_ORDERS))
        )
    for zone in exchange.own_zones(exchange.auctions.definition(auction_id)):
        if zone.id not in filled:
            yield GateWarning(
                party=exchange.settings.name, kind="empty_book", text=f"zone {zone.id!r} has no orders"
            )
