"""What a zone's buyers and sellers gain from their schedules."""

from collections.abc import Sequence

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.book._blocks import profile
from fmc_lib.clearing.book._book import ZoneBook
from fmc_schemas import Accepted, ComplexOrder


def surpluses(book: ZoneBook, accepted: Accepted, prices: Sequence[float | None]) -> tuple[float, float]:
    """Of the consumers and of the producers, in EUR/h summed over the periods."""
    orders, series = book.orders, np.array(prices, dtype=float)
    taken = np.array([accepted.curve_orders.get(name, 0.0) for name in orders.ids])
    if book.unconditional:
        taken = np.where([name in book.unconditional for name in orders.ids], _wanted(book, series), taken)
    earned, whole = orders.surplus(taken, series), book.blocks.surplus(series)
    sums = {"buy": float(earned[~orders.sells].sum()), "sell": float(earned[orders.sells].sum())}
    for block, members in enumerate(book.blocks.orders):
        for order in members:
            if isinstance(order, ComplexOrder):
                sums[order.side] += whole[block] * (order.id in accepted.complex_orders)
            elif ratio := accepted.block_orders.get(order.id):
                sums[order.side] += ratio * float(profile(order, book.periods) @ (series - order.price))
    return float(sums["buy"]), float(sums["sell"])


def _wanted(book: ZoneBook, prices: Floats) -> Floats:
    """A step at the money earns nothing, whatever it gets."""
    orders = book.orders
    return np.where(orders.surplus(orders.quantity, prices) > 0, orders.quantity, 0.0)
