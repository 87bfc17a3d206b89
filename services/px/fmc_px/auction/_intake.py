"""U5: changes a zone's book, all or nothing. Whatever could harm the run is refused here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

import sqlalchemy as sa

from fmc_lib.service import Caller
from fmc_lib.storage import DuplicateKey
from fmc_px.auction import _store as store
from fmc_px.members.service import add_members
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Auction, BlockOrder, Book, CurveOrder
from fmc_schemas.checks import check_book
from fmc_schemas.faults import refuse


class Intake:
    """For one transaction, which holds the gate open."""

    def __init__(
        self,
        connection: sa.Connection,
        limits: ExchangeSettings,
        auction: Auction,
        zone_id: str,
        book: int,
        caller: Caller,
        ceilings: dict[tuple[int, str], int],
    ) -> None:
        """`ceilings` saves counting: by book and participant, a number of orders that is not too low."""
        self._ceilings = ceilings
        self._connection, self._limits, self._caller = connection, limits, caller
        self._auction, self._zone_id, self._book = auction, zone_id, book

    def submit(self, batch: Book) -> int:
        """Returns how many orders were new."""
        connection, participants = self._connection, {order.participant for order in _all(batch)}
        self._caller.require_acts_for(participants)
        blocks = store.block_orders(connection, self._book) if batch.block_orders else []
        if self._caller.participant is not None:
            refuse(_intrusions(batch.block_orders, blocks))
        earlier = Book.model_construct(curve_orders=[], block_orders=blocks)
        batch = _without_repeats(batch, earlier)
        check_book(self._auction, self._zone_id, batch, earlier)
        refuse(self._excess_blocks(batch.block_orders, blocks))
        refuse(self._excess_quantities(batch))
        batch = self._add(batch)
        refuse(self._excess_orders(batch))
        if self._caller.participant is None:
            add_members(connection, participants)
        return len(_all(batch))

    def replace(self, batch: Book) -> int:
        self._caller.require_acts_for({order.participant for order in _all(batch)})
        names = [order.id for order in _all(batch)]
        owners = {order.id: order.participant for order in _all(self._named(names))}
        refuse(
            f"order {order.id!r}: {order.participant!r} has no such order to replace"
            for order in _all(batch)
            if owners.get(order.id) != order.participant
        )
        store.delete_orders(self._connection, self._book, names)
        stored = self.submit(batch)
        refuse(self._orphans())
        return stored

    def cancel(self, names: Sequence[str]) -> int:
        """Another participant's order counts as one that is not there."""
        own = [o.id for o in _all(self._named(names)) if self._caller.participant in (None, o.participant)]
        store.delete_orders(self._connection, self._book, own)
        refuse(self._orphans())
        return len(set(own))

    def _add(self, batch: Book) -> Book:
        """Returns the orders that were new."""
        names = [order.id for order in _all(batch)]
        # Repeats are rare, and looking for them first would cost as much as storing the batch.
        if len(names) == 1:
            if store.add_lone_order(self._connection, self._book, batch):
                return batch
        else:
            with suppress(DuplicateKey), self._connection.begin_nested():
                store.add_orders(self._connection, self._book, batch)
                return batch
        batch = _without_repeats(batch, self._named(names))
        store.add_orders(self._connection, self._book, batch)
        return batch

    def _named(self, names: Sequence[str]) -> Book:
        return store.orders_named(self._connection, self._book, names)

    def _orphans(self) -> Iterator[str]:
        blocks = store.block_orders(self._connection, self._book)
        names = {block.id for block in blocks}
        for parent in sorted({block.parent for block in blocks if block.parent} - names):
            yield f"block {parent!r} has children; cancel them first, or with it"

    def _excess_quantities(self, batch: Book) -> Iterator[str]:
        most = self._limits.max_quantity
        names = [order.id for order in batch.curve_orders if order.quantity > most]
        for name in names + [block.id for block in batch.block_orders if max(block.quantities) > most]:
            yield f"order {name!r}: its quantity is above the limit of {most:,.0f} MW"

    def _excess_orders(self, added: Book) -> Iterator[str]:
        most, ceilings = self._limits.max_orders_per_participant, self._ceilings
        counts = Counter(order.participant for order in _all(added))
        for name, count in counts.items():
            ceilings[self._book, name] = ceilings.get((self._book, name), most) + count
        if doubtful := {name for name in counts if ceilings[self._book, name] > most}:
            for name, count in store.holdings(self._connection, self._book, doubtful).items():
                ceilings[self._book, name] = count
                if count > most:
                    yield f"participant {name!r} would pass the limit of {most:,} orders in this book"

    def _excess_blocks(self, new: Sequence[BlockOrder], earlier: Sequence[BlockOrder]) -> Iterator[str]:
        most, deepest = self._limits.max_blocks_per_participant, self._limits.max_family_depth
        counts = Counter(block.participant for block in (*earlier, *new))
        for name in sorted({block.participant for block in new if counts[block.participant] > most}):
            yield f"participant {name!r} would pass the limit of {most:,} blocks in this book"
        # A replaced block may move a whole family down, so the earlier ones are measured too.
        children: dict[str | None, list[str]] = {}
        for block in (*earlier, *new):
            children.setdefault(block.parent, []).append(block.id)
        generation, depth = children.get(None, []), 1
        while generation and depth <= deepest:
            generation, depth = [child for name in generation for child in children.get(name, [])], depth + 1
        if generation:
            yield f"block {min(generation)!r}: its family would pass the limit of {deepest} generations"


def _all(book: Book) -> list[CurveOrder | BlockOrder]:
    return [*book.curve_orders, *book.block_orders]


def _without_repeats(batch: Book, namesakes: Book) -> Book:
    """A batch that is sent again, because its receipt was lost, changes nothing."""
    stored = {order.id: order for order in _all(namesakes)}
    if not stored:
        return batch
    refuse(
        f"order {order.id!r}: duplicate id; the book holds another order by it"
        for order in _all(batch)
        if stored.get(order.id, order) != order
    )
    return Book.model_construct(
        curve_orders=[order for order in batch.curve_orders if order.id not in stored],
        block_orders=[order for order in batch.block_orders if order.id not in stored],
    )


def _intrusions(new: Sequence[BlockOrder], earlier: Sequence[BlockOrder]) -> Iterator[str]:
    """Joining a competitor's family or group would change what becomes of its blocks."""
    owners = {block.id: block.participant for block in earlier}
    group_owners = {block.exclusive_group: block.participant for block in earlier if block.exclusive_group}
    for block in new:
        if block.parent and owners.get(block.parent, block.participant) != block.participant:
            yield f"block {block.id!r}: its parent {block.parent!r} is not one of your blocks"
        group = block.exclusive_group
        if group and group_owners.get(group, block.participant) != block.participant:
            yield f"block {block.id!r}: the exclusive group {group!r} is not one of yours"
