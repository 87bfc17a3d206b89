"""What one participant may hold in a book. No limit depends on what the others hold."""

from collections.abc import Iterator, Sequence

from fmc_px.auction._holdings import Change, Orders
from fmc_px.settings import ExchangeSettings
from fmc_schemas import BlockOrder, Book, ComplexOrder


def excess_quantities(limits: ExchangeSettings, batch: Book) -> Iterator[str]:
    most = limits.max_quantity
    names = [order.id for order in batch.curve_orders if order.quantity > most]
    names += [block.id for block in batch.block_orders if max(block.quantities) > most]
    for name in names + [order.id for order in batch.complex_orders if _peak(order) > most]:
        yield f"order {name!r}: its quantity is above the limit of {most:,.0f} MW"


def excess_orders(limits: ExchangeSettings, participant: str, held: Orders, change: Change) -> Iterator[str]:
    added, kept = change.added, Orders() if change.afresh else held
    others = [order for name, order in kept.complex.items() if change.keeps(name)] + [*added.complex.values()]
    further_steps = sum(len(order.steps) - 1 for order in others)
    if len(kept) - len(change.gone) + len(added) + further_steps > (
        most := limits.max_orders_per_participant
    ):
        yield (
            f"participant {participant!r} would pass the limit of {most:,} orders in this book, "
            "where each step of a complex order counts as one"
        )
    blocks = len(kept.blocks) - len(kept.blocks.keys() & change.gone) + len(added.blocks) + len(others)
    if (added.blocks or added.complex) and blocks > (most := limits.max_blocks_per_participant):
        yield (
            f"participant {participant!r} would pass the limit of {most:,} blocks in this book, "
            "where a complex order counts as one"
        )
    if change.volume > (volume := limits.max_volume_per_participant):
        yield f"participant {participant!r} would pass the limit of {volume:,.0f} MW in all its orders here"


def excess_depth(limits: ExchangeSettings, blocks: Sequence[BlockOrder]) -> Iterator[str]:
    """A replaced block may move a whole family down, so `blocks` holds the earlier ones too."""
    deepest = limits.max_family_depth
    children: dict[str | None, list[str]] = {}
    for block in blocks:
        children.setdefault(block.parent, []).append(block.id)
    generation, depth = children.get(None, []), 1
    while generation and depth <= deepest:
        generation, depth = [child for name in generation for child in children.get(name, [])], depth + 1
    if generation:
        yield f"block {min(generation)!r}: its family would pass the limit of {deepest} generations"


def _peak(order: ComplexOrder) -> float:
    offered: dict[int, float] = {}
    for step in order.steps:
        offered[step.period] = offered.get(step.period, 0.0) + step.quantity
    return max(offered.values())
