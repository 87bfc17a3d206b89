"""What each participant holds in a book, under its own names, and how that changes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fmc_schemas import BlockOrder, Book, ComplexOrder, CurveOrder

# id, period, side, price, quantity, price_end, periods, exchange. A tuple is far quicker than a CurveOrder.
Curve = tuple[Any, ...]


class Block(NamedTuple):
    """Only the operator can tie a block to another participant's."""

    order: BlockOrder
    parent_holder: str | None = None  # If the parent is another's.
    joint: bool = False  # Its group or loop spans participants.


@dataclass
class Orders:
    """One participant's, by id."""

    curves: dict[str, Curve] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)
    complex: dict[str, ComplexOrder] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.curves) + len(self.blocks) + len(self.complex)

    def __iter__(self) -> Iterator[str]:
        for kind in self.kinds():
            yield from kind

    def __contains__(self, name: object) -> bool:
        return name in self.curves or name in self.blocks or name in self.complex

    def kinds(self) -> tuple[dict[str, Any], ...]:
        return self.curves, self.blocks, self.complex

    def volume(self, names: Iterable[str]) -> float:
        """MW of these orders, added up over their periods."""
        total = 0.0
        for name in names:
            if curve := self.curves.get(name):
                total += curve[4] * curve[6]
            elif block := self.blocks.get(name):
                total += sum(block.order.quantities)
            else:
                total += sum(step.quantity for step in self.complex[name].steps)
        return total

    def terms(self, name: str) -> object:
        """What makes an order the same as another."""
        return self.curves.get(name) or self.complex.get(name) or self.blocks[name].order


@dataclass
class Change:
    """To one participant's orders."""

    added: Orders = field(default_factory=Orders)
    gone: set[str] = field(default_factory=set)
    afresh: bool = False  # All the earlier orders go.
    volume: float = 0.0  # Of all that the participant then holds.

    def keeps(self, name: str) -> bool:
        return not self.afresh and name not in self.gone

    def apply(self, held: Orders) -> None:
        for kind, added in zip(held.kinds(), self.added.kinds(), strict=True):
            if self.afresh:
                kind.clear()
            for name in self.gone if kind else ():
                kind.pop(name, None)
            kind.update(added)


def by_participant(batch: Book) -> dict[str, Orders]:
    sent = {name: Orders() for name in sorted({order.participant for order in batch.orders()})}
    for o in batch.curve_orders:
        row = o.id, o.period, o.side, o.price, o.quantity, o.price_end, o.periods, o.exchange
        sent[o.participant].curves[o.id] = row
    for block in batch.block_orders:
        sent[block.participant].blocks[block.id] = Block(block)
    for order in batch.complex_orders:
        sent[order.participant].complex[order.id] = order
    return sent


def curve_order(participant: str, curve: Curve) -> CurveOrder:
    return CurveOrder(curve[0], participant, *curve[1:])


def joined(holdings: dict[str, Orders]) -> set[str]:
    """The participants whose blocks are tied to another's."""
    return {
        name
        for participant, own in holdings.items()
        for block in own.blocks.values()
        if block.joint or block.parent_holder
        for name in (participant, block.parent_holder or participant)
    }
