"""Orders and schedules in the exchange's database."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from fmc_lib.storage import insert_row_if_new, insert_rows, select_among
from fmc_px.auction.tables import books, orders
from fmc_schemas import BlockOrder, Book, CurveOrder

_IN_BOOK = orders.c.book == sa.bindparam("book")
# Built once, as every order passes through them.
_HOLDINGS = sa.select(orders.c.participant, sa.func.count()).where(_IN_BOOK).group_by(orders.c.participant)
_HOLDING = _HOLDINGS.where(orders.c.participant == sa.bindparam("name"))


def book_number(connection: sa.Connection, auction_id: str, zone_id: str) -> int | None:
    number: int | None = connection.scalar(
        sa.select(books.c.id).where(books.c.auction == auction_id, books.c.zone == zone_id)
    )
    return number


def ensure_book(connection: sa.Connection, auction_id: str, zone_id: str) -> int:
    number = book_number(connection, auction_id, zone_id)
    if number is None:
        new = books.insert().values(auction=auction_id, zone=zone_id).returning(books.c.id)
        number = int(connection.execute(new).scalar_one())
    return number


def add_orders(connection: sa.Connection, number: int, book: Book) -> None:
    insert_rows(connection, orders, _as_rows(number, book))


def add_lone_order(connection: sa.Connection, number: int, book: Book) -> bool:
    """Says whether its id was free."""
    (row,) = _as_rows(number, book)
    return insert_row_if_new(connection, orders, row)


def _as_rows(number: int, book: Book) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = [
        (number, o.id, o.participant, o.period, o.side, o.price, o.quantity, o.price_end, None)
        for o in book.curve_orders
    ]
    for block in book.block_orders:
        text = block.model_dump_json(exclude_unset=True, exclude_none=True)
        rows.append((number, block.id, block.participant, None, None, None, None, None, text))
    return rows


def delete_orders(connection: sa.Connection, number: int, ids: Sequence[str]) -> None:
    if ids:
        one = orders.delete().where(orders.c.book == number, orders.c.id == sa.bindparam("name"))
        connection.execute(one, [{"name": name} for name in ids])


def holdings(connection: sa.Connection, number: int, participants: set[str]) -> dict[str, int]:
    """How many orders each of these has."""
    query = _HOLDING if len(participants) == 1 else _HOLDINGS
    counts = connection.execute(query, {"book": number, "name": min(participants, default="")})
    return {name: count for name, count in counts if name in participants}


def _as_book(rows: Iterable[Any]) -> Book:
    curves, blocks = [], []
    for _, order_id, participant, period, side, price, quantity, price_end, block in sorted(
        rows, key=itemgetter(1)
    ):
        if block is None:
            curves.append(
                CurveOrder(
                    id=order_id,
                    participant=participant,
                    period=period,
                    side=side,
                    price=price,
                    quantity=quantity,
                    price_end=price_end,
                )
            )
        else:
            blocks.append(BlockOrder.model_validate_json(block))
    return Book.model_construct(curve_orders=curves, block_orders=blocks)


def _orders_of(number: int | None, condition: sa.ColumnElement[bool] | None = None) -> sa.Select[Any]:
    query = sa.select(orders).where(orders.c.book == number)
    if condition is None:
        return query
    # Asked directly, SQLite would read the whole book rather than use an index.
    return query.where(
        orders.c.id.in_(sa.select(orders.c.id).where(orders.c.book == number, condition).correlate(None))
    )


def read_orders(connection: sa.Connection, number: int | None, participant: str | None) -> Book:
    own = None if participant is None else orders.c.participant == participant
    return _as_book(connection.execute(_orders_of(number, own)).all())


def orders_named(connection: sa.Connection, number: int, ids: Sequence[str]) -> Book:
    return _as_book(select_among(connection, _orders_of(number), orders.c.id, ids))


def block_orders(connection: sa.Connection, number: int | None) -> list[BlockOrder]:
    return _as_book(connection.execute(_orders_of(number, orders.c.period.is_(None))).all()).block_orders


def curve_rows(connection: sa.Connection, number: int | None) -> Sequence[Any]:
    c = orders.c
    query = sa.select(c.id, c.period, c.side, c.price, c.quantity, c.price_end)
    return connection.execute(query.where(c.book == number, c.block.is_(None)).order_by(c.id)).all()


def order_ids(connection: sa.Connection, number: int | None, participant: str) -> set[str]:
    query = sa.select(orders.c.id).where(orders.c.book == number, orders.c.participant == participant)
    return set(connection.scalars(query))


def save_schedule(connection: sa.Connection, auction_id: str, zone_id: str, schedule: str) -> None:
    number = ensure_book(connection, auction_id, zone_id)
    connection.execute(books.update().where(books.c.id == number).values(schedule=schedule))


def read_schedule(connection: sa.Connection, number: int | None) -> str:
    return str(connection.execute(sa.select(books.c.schedule).where(books.c.id == number)).scalar_one())
