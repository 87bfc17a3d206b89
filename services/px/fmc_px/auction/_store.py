"""Orders and schedules in the exchange's database.

A book is either a row for each order or one pack, which is far quicker to store and to load. `read_orders`,
`read_for_clearing` and `order_ids` take both. All else is for changing a book, which begins with `unpack`.
"""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import msgspec
import sqlalchemy as sa

from fmc_lib.storage import insert_row_if_new, insert_rows, select_among
from fmc_px.auction.tables import books, orders, packs
from fmc_schemas import BlockOrder, Book, ComplexOrder, CurveOrder

_IN_BOOK = orders.c.book == sa.bindparam("book")
_IS_BLOCK_OR_COMPLEX = orders.c.period.is_(None)
_STEP_COLUMNS = ("book", "id", "participant", "period", "side", "price", "quantity")
# Built once, as every order passes through them.
_HOLDINGS = sa.select(orders.c.participant, sa.func.count()).where(_IN_BOOK).group_by(orders.c.participant)
_HOLDING = _HOLDINGS.where(orders.c.participant == sa.bindparam("name"))
_PACK = sa.select(packs.c.content).where(packs.c.book == sa.bindparam("book"))

_CURVE_COLUMNS = ("id", "period", "side", "price", "quantity", "price_end", "periods")
_ID, _PARTICIPANT, _BLOCK = map(orders.columns.keys().index, ("id", "participant", "block"))
_as_curve_row = itemgetter(*map(orders.columns.keys().index, _CURVE_COLUMNS))
_decode_rows = msgspec.msgpack.Decoder(list[tuple[Any, ...]]).decode
_LARGEST_PACK = 2**28  # Neither database takes a value of a gigabyte.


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
    # Steps are nearly all of a large book, and their empty columns would take as long as the others.
    steps, others = [], []
    for o in book.curve_orders:
        if o.price_end is None and o.periods == 1 and o.exchange is None:
            steps.append((number, o.id, o.participant, o.period, o.side, o.price, o.quantity))
        else:
            others.append(o)
    insert_rows(connection, orders, steps, _STEP_COLUMNS)
    insert_rows(connection, orders, _as_rows(number, book.model_copy(update={"curve_orders": others})))


def pack(connection: sa.Connection, number: int, book: Book) -> bool:
    """Stores these orders as the whole book, if that is empty. Says whether it did."""
    if connection.scalar(sa.select(orders.c.id).where(orders.c.book == number).limit(1)) is not None:
        return False
    content = msgspec.msgpack.encode(_as_rows(number, book))
    if len(content) > _LARGEST_PACK:
        return False
    connection.execute(packs.insert(), {"book": number, "content": content})
    return True


def unpack(connection: sa.Connection, number: int) -> None:
    if rows := _packed_rows(connection, number):
        insert_rows(connection, orders, rows)
        connection.execute(packs.delete().where(packs.c.book == number))


def _packed_rows(connection: sa.Connection, number: int | None) -> list[tuple[Any, ...]]:
    content = connection.scalar(_PACK, {"book": number})
    return _decode_rows(content) if content else []


def add_lone_order(connection: sa.Connection, number: int, book: Book) -> bool:
    """Says whether its id was free."""
    (row,) = _as_rows(number, book)
    return insert_row_if_new(connection, orders, row)


def _as_rows(number: int, book: Book) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = [
        (
            number,
            o.id,
            o.participant,
            o.period,
            o.side,
            o.price,
            o.quantity,
            o.price_end,
            None,
            o.periods,
            o.exchange,
            None,
        )
        for o in book.curve_orders
    ]
    as_json: list[BlockOrder | ComplexOrder] = [*book.block_orders, *book.complex_orders]
    for order in as_json:
        text = order.model_dump_json(exclude_unset=True, exclude_none=True)
        steps = len(order.steps) if isinstance(order, ComplexOrder) else None
        rows.append((number, order.id, order.participant, *[None] * 5, text, 1, order.exchange, steps))
    return rows


def delete_orders(connection: sa.Connection, number: int, ids: Sequence[str]) -> None:
    if ids:
        one = orders.delete().where(orders.c.book == number, orders.c.id == sa.bindparam("name"))
        connection.execute(one, [{"name": name} for name in ids])


def holdings(connection: sa.Connection, number: int, participants: set[str]) -> dict[str, int]:
    """How many orders each of these has, with a complex order counted by its steps."""
    query = _HOLDING if len(participants) == 1 else _HOLDINGS
    counts = connection.execute(query, {"book": number, "name": min(participants, default="")})
    held = {name: count for name, count in counts if name in participants}
    further = _by_participant(connection, number, sa.func.sum(orders.c.steps - 1))
    return {name: count + (further.get(name) or 0) for name, count in held.items()}


def block_holdings(connection: sa.Connection, number: int) -> dict[str, int]:
    """How many blocks and complex orders each participant has."""
    return _by_participant(connection, number, sa.func.count())


def _by_participant(connection: sa.Connection, number: int, figure: sa.ColumnElement[int]) -> dict[str, int]:
    query = _orders_of(number, _IS_BLOCK_OR_COMPLEX).with_only_columns(orders.c.participant, figure)
    return {row[0]: row[1] for row in connection.execute(query.group_by(orders.c.participant))}


def _as_book(rows: Iterable[Any]) -> Book:
    book = Book.model_construct(curve_orders=[], block_orders=[], complex_orders=[])
    for _, name, participant, period, side, price, quantity, end, text, periods, exchange, steps in sorted(
        rows, key=itemgetter(_ID)
    ):
        if text is None:
            book.curve_orders.append(
                CurveOrder(
                    id=name,
                    participant=participant,
                    period=period,
                    side=side,
                    price=price,
                    quantity=quantity,
                    price_end=end,
                    periods=periods,
                    exchange=exchange,
                )
            )
        elif steps is None:
            book.block_orders.append(BlockOrder.model_validate_json(text))
        else:
            book.complex_orders.append(ComplexOrder.model_validate_json(text))
    return book


def _orders_of(number: int | None, condition: sa.ColumnElement[bool] | None = None) -> sa.Select[Any]:
    query = sa.select(orders).where(orders.c.book == number)
    if condition is None:
        return query
    # Asked directly, SQLite would read the whole book rather than use an index.
    return query.where(
        orders.c.id.in_(sa.select(orders.c.id).where(orders.c.book == number, condition).correlate(None))
    )


def read_orders(connection: sa.Connection, number: int | None, participant: str | None) -> Book:
    if rows := _packed_rows(connection, number):
        return _as_book(row for row in rows if participant in (None, row[_PARTICIPANT]))
    own = None if participant is None else orders.c.participant == participant
    return _as_book(connection.execute(_orders_of(number, own)).all())


def orders_named(connection: sa.Connection, number: int, ids: Sequence[str]) -> Book:
    return _as_book(select_among(connection, _orders_of(number), orders.c.id, ids))


def block_orders(connection: sa.Connection, number: int | None) -> list[BlockOrder]:
    query = _orders_of(number, _IS_BLOCK_OR_COMPLEX).where(orders.c.steps.is_(None))
    return _as_book(connection.execute(query).all()).block_orders


def read_for_clearing(connection: sa.Connection, number: int | None) -> tuple[Sequence[Any], Book]:
    """The curve orders as plain tuples, which are quicker to make, and the other orders. Both by id."""
    if rows := _packed_rows(connection, number):
        curves = sorted([_as_curve_row(row) for row in rows if row[_BLOCK] is None], key=itemgetter(0))
        return curves, _as_book([row for row in rows if row[_BLOCK] is not None])
    others = _as_book(connection.execute(_orders_of(number, _IS_BLOCK_OR_COMPLEX)).all())
    query = sa.select(*orders.c[_CURVE_COLUMNS]).where(orders.c.book == number, orders.c.block.is_(None))
    with connection.execute(query.order_by(orders.c.id)) as found:
        return found.cursor.fetchall(), others


def order_ids(connection: sa.Connection, number: int | None, participant: str) -> set[str]:
    if rows := _packed_rows(connection, number):
        return {row[_ID] for row in rows if row[_PARTICIPANT] == participant}
    query = sa.select(orders.c.id).where(orders.c.book == number, orders.c.participant == participant)
    return set(connection.scalars(query))


def save_schedule(connection: sa.Connection, auction_id: str, zone_id: str, schedule: str) -> None:
    number = ensure_book(connection, auction_id, zone_id)
    connection.execute(books.update().where(books.c.id == number).values(schedule=schedule))


def read_schedule(connection: sa.Connection, number: int | None) -> str:
    return str(connection.execute(sa.select(books.c.schedule).where(books.c.id == number)).scalar_one())
