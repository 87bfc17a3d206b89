"""Says back what was understood of an order file, so that a user can see a misreading."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import groupby

from fmc_lib.files._tables import Table
from fmc_lib.files.orders._assembly import Entry, OrderFile
from fmc_lib.files.orders._layout import Layout
from fmc_schemas import BlockOrder, Book, ComplexOrder, CurveOrder
from fmc_schemas.faults import shown


def offers(order: Entry) -> Iterator[tuple[int, float, float]]:
    """Each period, price and MW that it offers."""
    if isinstance(order, BlockOrder):
        yield from ((n, order.price, mw) for n, mw in enumerate(order.quantities, order.first_period) if mw)
    elif isinstance(order, ComplexOrder):
        yield from ((step.period, step.price, step.quantity) for step in order.steps)
    else:
        for n in range(order.periods if isinstance(order, CurveOrder) else 1):
            yield order.period + n, order.price, order.quantity


def periods_of(orders: Iterable[Entry]) -> set[int]:
    return {period for order in orders for period, _, _ in offers(order)}


def columns_read(table: Table, layout: Layout) -> str:
    meanings = {n: name for name, n in layout.columns.items() if n is not None} | table.times
    meanings |= {n: f"quantity in period {period}" for period, n in layout.profile.items()}
    return "columns: " + ", ".join(f"{shown(table.headings[n])} as {meanings[n]}" for n in sorted(meanings))


def orders_read(found: OrderFile) -> Iterator[str]:
    curves, blocks, complex_orders = (
        sum(len(getattr(book, kind)) for book in found.books.values()) for kind in Book.model_fields
    )
    yield (
        f"read {curves:,} curve orders, {blocks:,} blocks"
        + f", {complex_orders:,} complex orders" * bool(complex_orders)
        + f" and {len(found.bids):,} price-difference bids"
    )
    if periods := periods_of(found.entries().values()):
        yield f"{found.day or 'no day is named'}: periods {spans(periods)}, of {found.mtu_minutes} minutes"
    for zone, book in found.books.items():
        megawatts = {"buy": 0.0, "sell": 0.0}
        for order in book.orders():
            megawatts[order.side] += sum(mw for _, _, mw in offers(order))
        buy, sell = (f"{round(megawatts[side], 3):,.12g}" for side in ("buy", "sell"))
        yield f"zone {shown(zone)}: {buy} MW to buy and {sell} MW to sell, summed over the periods"


def gaps(books: Mapping[str, Book], zones: Iterable[str], periods: int) -> Iterator[str]:
    for zone in zones:
        if empty := set(range(1, periods + 1)) - periods_of(books.get(zone, Book()).orders()):
            yield f"zone {shown(zone)} has no orders in periods {spans(empty)}"


def spans(periods: Collection[int]) -> str:
    """Such as `1 to 4, 7`."""
    runs = (
        [p for _, p in run] for _, run in groupby(enumerate(sorted(periods)), lambda pair: pair[1] - pair[0])
    )
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
