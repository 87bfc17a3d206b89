"""U5: changes a zone's book, all or nothing. Whatever could harm the run is refused here."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sqlalchemy as sa

from fmc_lib.files.orders import earlier_version, entries_of
from fmc_lib.service import Caller
from fmc_lib.storage import DuplicateKey
from fmc_px.auction import _store as store
from fmc_px.members.service import add_members
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Auction, BlockOrder, Book, ComplexOrder
from fmc_schemas.checks import check_book
from fmc_schemas.faults import InvalidInput, refuse
from fmc_schemas.orders import Order

_FEWEST_PACKED = 1000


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
        self.packed = False

    def submit(self, batch: Book) -> int:
        """Returns how many orders were new."""
        connection, participants = self._connection, {order.participant for order in batch.orders()}
        self._caller.require_acts_for(participants)
        refuse(self._too_many(_sizes(Book(complex_orders=batch.complex_orders))))
        refuse(self._misdirected(batch))
        blocks = store.block_orders(connection, self._book) if batch.block_orders else []
        if self._caller.participant is not None:
            refuse(_intrusions(batch.block_orders, blocks))
        earlier = Book(block_orders=blocks)
        batch = _without_repeats(batch, earlier)
        check_book(self._auction, self._zone_id, _at_one_exchange(batch), _at_one_exchange(earlier))
        refuse(self._excess_depth(batch.block_orders, blocks))
        refuse(self._excess_quantities(batch))
        self.packed = self._may_pack(batch) and store.pack(connection, self._book, batch)
        if not self.packed:
            batch = self._add(batch)
        refuse(self._excess_blocks(batch))
        refuse(self._excess_orders(batch))
        if self._caller.participant is None:
            add_members(connection, participants)
        return sum(len(kind) for _, kind in batch)

    def replace(self, batch: Book) -> int:
        self._caller.require_acts_for({order.participant for order in batch.orders()})
        before = self._named([order.id for order in batch.orders()])
        owners = {order.id: order.participant for order in before.orders()}
        refuse(
            f"order {order.id!r}: {order.participant!r} has no such order to replace"
            for order in batch.orders()
            if owners.get(order.id) != order.participant
        )
        self._remove(_all(before), "replace")
        stored = self.submit(batch)
        refuse(self._orphans())
        return stored

    def withdraw(self, batch: Book) -> int:
        """Takes out all that the batch's participants hold in the book, and returns how many orders."""
        held = _all(self._held_beside(batch))
        self._remove(held, "cancel")
        return len(held)

    def refuse_second_version(self, batch: Book) -> None:
        """A file without ids gets new ones when it is edited, so its orders would be there twice."""
        held, new = (entries_of({self._zone_id: book}) for book in (self._held_beside(batch), batch))
        if earlier := earlier_version(held, new):
            raise InvalidInput(
                f"the book holds {len(earlier):,} orders of an earlier version of this file; give "
                "replace=true to take out the participant's orders first, or add=true to keep both"
            )

    def _held_beside(self, batch: Book) -> Book:
        participants = {order.participant for order in batch.orders()}
        self._caller.require_acts_for(participants)
        held = store.read_orders(self._connection, self._book, self._caller.participant)
        return held.model_copy(
            update={kind: [own for own in orders if own.participant in participants] for kind, orders in held}
        )

    def cancel(self, names: Sequence[str]) -> int:
        """Another participant's order counts as one that is not there."""
        own = [o for o in self._named(names).orders() if self._caller.participant in (None, o.participant)]
        self._remove(own, "cancel")
        refuse(self._orphans())
        return len({order.id for order in own})

    def _remove(self, gone: Sequence[Order], verb: str) -> None:
        """What was left of a loop would trade without the blocks that pay for it."""
        store.delete_orders(self._connection, self._book, [order.id for order in gone])
        if loops := {order.loop for order in gone if isinstance(order, BlockOrder) and order.loop}:
            left = {block.loop for block in store.block_orders(self._connection, self._book)}
            refuse(f"loop {loop!r}: {verb} all its blocks together" for loop in sorted(loops) if loop in left)

    def _may_pack(self, batch: Book) -> bool:
        """The next change must wait for the unpacking, which a lasting exchange spares its participants."""
        throwaway = not self._limits.durable and self._caller.participant is None
        return throwaway and len(batch.curve_orders) >= _FEWEST_PACKED

    def _add(self, batch: Book) -> Book:
        """Returns the orders that were new."""
        orders = _all(batch)
        # Repeats are rare, and looking for them first would cost as much as storing the batch.
        if len(orders) == 1:
            if store.add_lone_order(self._connection, self._book, batch):
                return batch
        else:
            with suppress(DuplicateKey), self._connection.begin_nested():
                store.add_orders(self._connection, self._book, batch)
                return batch
        batch = _without_repeats(batch, self._named([order.id for order in orders]))
        store.add_orders(self._connection, self._book, batch)
        return batch

    def _named(self, names: Sequence[str]) -> Book:
        return store.orders_named(self._connection, self._book, names)

    def _misdirected(self, batch: Book) -> Iterator[str]:
        """Without the setting `exchange`, this is the zone's own exchange, which also goes by its `name`."""
        zone = next(zone for zone in self._auction.zones if zone.id == self._zone_id)
        settings = self._limits
        names = [settings.exchange] if settings.exchange else [zone.own_exchange, settings.name]
        for order in batch.orders():
            if order.exchange is not None and order.exchange not in names:
                yield f"order {order.id!r}: it names exchange {order.exchange!r}, but this is {names[0]!r}"

    def _orphans(self) -> Iterator[str]:
        blocks = {block.id: block for block in store.block_orders(self._connection, self._book)}
        for parent in sorted({block.parent for block in blocks.values() if block.parent}):
            if parent not in blocks:
                yield f"block {parent!r} has children; cancel them first, or with it"
            elif blocks[parent].loop:
                yield f"block {parent!r} has children, so it cannot join a loop"

    def _excess_quantities(self, batch: Book) -> Iterator[str]:
        most = self._limits.max_quantity
        names = [order.id for order in batch.curve_orders if order.quantity > most]
        names += [block.id for block in batch.block_orders if max(block.quantities) > most]
        for name in names + [order.id for order in batch.complex_orders if _peak(order) > most]:
            yield f"order {name!r}: its quantity is above the limit of {most:,.0f} MW"

    def _excess_orders(self, added: Book) -> Iterator[str]:
        most, ceilings = self._limits.max_orders_per_participant, self._ceilings
        counts = _sizes(added)
        for name, count in counts.items():
            ceilings[self._book, name] = ceilings.get((self._book, name), most) + count
        if doubtful := {name for name in counts if ceilings[self._book, name] > most}:
            held = counts if self.packed else store.holdings(self._connection, self._book, doubtful)
            ceilings.update({(self._book, name): count for name, count in held.items()})
            yield from self._too_many(held)

    def _too_many(self, counts: Mapping[str, int]) -> Iterator[str]:
        most = self._limits.max_orders_per_participant
        for name in sorted(name for name, count in counts.items() if count > most):
            yield (
                f"participant {name!r} would pass the limit of {most:,} orders in this book, "
                "where each step of a complex order counts as one"
            )

    def _excess_blocks(self, added: Book) -> Iterator[str]:
        most = self._limits.max_blocks_per_participant
        counted: list[Order] = [*added.block_orders, *added.complex_orders]
        if counts := Counter(order.participant for order in counted):
            held = counts if self.packed else store.block_holdings(self._connection, self._book)
            for name in sorted(name for name in counts if held[name] > most):
                yield (
                    f"participant {name!r} would pass the limit of {most:,} blocks in this book, "
                    "where a complex order counts as one"
                )

    def _excess_depth(self, new: Sequence[BlockOrder], earlier: Sequence[BlockOrder]) -> Iterator[str]:
        deepest = self._limits.max_family_depth
        # A replaced block may move a whole family down, so the earlier ones are measured too.
        children: dict[str | None, list[str]] = {}
        for block in (*earlier, *new):
            children.setdefault(block.parent, []).append(block.id)
        generation, depth = children.get(None, []), 1
        while generation and depth <= deepest:
            generation, depth = [child for name in generation for child in children.get(name, [])], depth + 1
        if generation:
            yield f"block {min(generation)!r}: its family would pass the limit of {deepest} generations"


def _all(book: Book) -> list[Order]:
    return list(book.orders())


def _sizes(book: Book) -> Counter[str]:
    """By participant, how much of its limit of orders these take."""
    sizes = Counter([order.participant for order in book.orders()])
    for order in book.complex_orders:
        sizes[order.participant] += len(order.steps) - 1
    return sizes


def _peak(order: ComplexOrder) -> float:
    offered: dict[int, float] = {}
    for step in order.steps:
        offered[step.period] = offered.get(step.period, 0.0) + step.quantity
    return max(offered.values())


def _at_one_exchange(book: Book) -> Book:
    """For the check of families and loops: every block is held here, whether or not it says so."""
    blocks = [b.model_copy(update={"exchange": None}) if b.exchange else b for b in book.block_orders]
    return book.model_copy(update={"block_orders": blocks})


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
        complex_orders=[order for order in batch.complex_orders if order.id not in stored],
    )


def _intrusions(new: Sequence[BlockOrder], earlier: Sequence[BlockOrder]) -> Iterator[str]:
    """Joining a competitor's family, group or loop would change what becomes of its blocks."""
    owners = {block.id: block.participant for block in earlier}
    group_owners = {block.exclusive_group: block.participant for block in earlier if block.exclusive_group}
    loop_owners = {block.loop: block.participant for block in earlier if block.loop}
    for block in new:
        if block.loop and loop_owners.get(block.loop, block.participant) != block.participant:
            yield f"block {block.id!r}: the loop {block.loop!r} is not one of yours"
        if block.parent and owners.get(block.parent, block.participant) != block.participant:
            yield f"block {block.id!r}: its parent {block.parent!r} is not one of your blocks"
        group = block.exclusive_group
        if group and group_owners.get(group, block.participant) != block.participant:
            yield f"block {block.id!r}: the exclusive group {group!r} is not one of yours"
