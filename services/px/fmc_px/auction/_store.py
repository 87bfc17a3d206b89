"""Orders and schedules in the exchange's database.

A participant's orders are stored as the changes that led to them, one row for each. So the largest batch is
one short write, and is there whole or not at all. A participant without orders has no rows.
"""

import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec
import sqlalchemy as sa

from fmc_lib.storage import insert_rows
from fmc_px.auction._holdings import Block, Change, Curve, Orders, joined
from fmc_px.auction.tables import books, changes
from fmc_schemas import BlockOrder, ComplexOrder

NewRow = tuple[int, str, int, bytes]  # Of the table `changes`.
# A stored change, in MessagePack: the ids that go, and the curve orders, blocks and complex orders that come.
_Stored = tuple[list[str], list[Curve], list[tuple[str, str | None, bool]], list[str]]
_decode = msgspec.msgpack.Decoder(_Stored).decode
_DEFLATED, _DEFLATE_FROM_BYTES = b"x", 100_000  # zlib begins with this byte, and no list does.
# Past this many changed orders more than twice those it holds, a participant's history is written as one.
_SPARE_HISTORY = 1000

_NEXT_VERSION = (
    books.update()
    .where(books.c.id == sa.bindparam("book"))
    .values(version=books.c.version + 1)
    .returning(books.c.version)
)


@dataclass
class Contents:
    """A book in memory, which is true while the stored book has this version."""

    number: int
    version: int = 0
    holdings: dict[str, Orders] = field(default_factory=dict)
    joined: set[str] = field(default_factory=set)
    last_change: Counter[str] = field(default_factory=Counter)
    volumes: dict[str, float] = field(default_factory=dict)
    history: Counter[str] = field(default_factory=Counter)  # How many orders the stored changes name.

    def note(self, participant: str, number: int, change: Change) -> None:
        change.apply(self.holdings.setdefault(participant, Orders()))
        earlier = 0 if change.afresh else self.history[participant]
        self.history[participant] = earlier + len(change.added) + len(change.gone)
        self.last_change[participant] = number


class Prepared(NamedTuple):
    change: Change
    content: bytes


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


def next_version(connection: sa.Connection, number: int) -> int:
    """Every transaction that changes a book calls it first."""
    return int(connection.execute(_NEXT_VERSION, {"book": number}).scalar_one())


def versions(connection: sa.Connection, auction_id: str) -> int:
    """It grows with every change to the auction's books."""
    return int(
        connection.scalar(sa.select(sa.func.sum(books.c.version)).where(books.c.auction == auction_id)) or 0
    )


def read(connection: sa.Connection, number: int | None, participant: str | None = None) -> Contents:
    contents, query = Contents(number or 0), sa.select(changes).where(changes.c.book == number)
    if participant is not None:
        query = query.where(changes.c.participant == participant)
    for row in connection.execute(query.order_by(changes.c.number)).all():
        contents.note(row.participant, row.number, _unpacked(row.content))
    contents.volumes = {name: own.volume(own) for name, own in contents.holdings.items()}
    contents.joined = joined(contents.holdings)
    return contents


def prepare(contents: Contents, planned: Mapping[str, Change], deflate: bool) -> dict[str, Prepared]:
    """All the work of storing that needs no transaction."""
    prepared = {}
    for participant, change in planned.items():
        held, size = contents.holdings.get(participant, Orders()), len(change.added) + len(change.gone)
        if not size and not change.afresh:
            continue
        after = len(held) + len(change.added) - len(change.gone)
        long_history = contents.history[participant] + size > 2 * after + _SPARE_HISTORY
        if not change.afresh and (long_history or not after):
            whole = Orders(dict(held.curves), dict(held.blocks), dict(held.complex))
            change.apply(whole)
            prepared[participant] = _packed(Change(whole, afresh=True, volume=change.volume), deflate)
        else:
            prepared[participant] = _packed(change, deflate)
    return prepared


def write(
    connection: sa.Connection, contents: Contents, prepared: Mapping[str, Prepared], rows: list[NewRow]
) -> None:
    """Adds to `rows` what `insert_new` has still to store. If the transaction fails, `contents` is untrue."""
    for participant, (change, content) in prepared.items():
        number = contents.last_change[participant] + 1
        if change.afresh:
            insert_new(connection, rows)
            own = changes.c.book == contents.number, changes.c.participant == participant
            connection.execute(changes.delete().where(*own))
        if change.added or change.gone:
            rows.append((contents.number, participant, number, content))
        contents.note(participant, number, change)
        contents.volumes[participant] = change.volume
    contents.joined = contents.joined | joined({name: own.change.added for name, own in prepared.items()})


def insert_new(connection: sa.Connection, rows: list[NewRow]) -> None:
    insert_rows(connection, changes, rows)
    rows.clear()


def _packed(change: Change, deflate: bool) -> Prepared:
    def text(order: BlockOrder | ComplexOrder) -> str:
        return order.model_dump_json(exclude_unset=True, exclude_none=True)

    curves, blocks, others = (list(kind.values()) for kind in change.added.kinds())
    tied = [(text(order), holder, joint) for order, holder, joint in blocks]
    content = msgspec.msgpack.encode((change.gone, curves, tied, list(map(text, others))))
    large = deflate and len(content) > _DEFLATE_FROM_BYTES
    return Prepared(change, zlib.compress(content, 1) if large else content)


def _unpacked(content: bytes) -> Change:
    gone, curves, tied, others = _decode(zlib.decompress(content) if content[:1] == _DEFLATED else content)
    blocks = [Block(BlockOrder.model_validate_json(text), holder, joint) for text, holder, joint in tied]
    added = Orders(
        {curve[0]: curve for curve in curves},
        {block.order.id: block for block in blocks},
        {order.id: order for order in map(ComplexOrder.model_validate_json, others)},
    )
    return Change(added, set(gone))


def save_schedule(connection: sa.Connection, auction_id: str, zone_id: str, schedule: str) -> None:
    number = ensure_book(connection, auction_id, zone_id)
    connection.execute(books.update().where(books.c.id == number).values(schedule=schedule))


def read_schedule(connection: sa.Connection, number: int | None) -> str:
    return str(connection.execute(sa.select(books.c.schedule).where(books.c.id == number)).scalar_one())
