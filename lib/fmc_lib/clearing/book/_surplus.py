"""What a zone's buyers and sellers gain from their schedules."""

from collections.abc import Sequence

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._families import Families
from fmc_schemas import Accepted


def surpluses(book: ZoneBook, accepted: Accepted, prices: Sequence[float | None]) -> tuple[float, float]:
    """Of the consumers and of the producers, in EUR/h summed over the periods."""
    taken = np.array([accepted.curve_orders.get(name, 0.0) for name in book.orders.ids])
    ratios = np.array([accepted.block_orders.get(name, 0.0) for name in book.blocks.ids])
    series = np.array(prices, dtype=float)
    earned = np.concatenate([_earned(book, taken, series), ratios * book.blocks.surplus(series)])
    sells = np.concatenate([book.orders.sells, book.blocks.export.sum(axis=1) > 0])
    return float(earned[~sells].sum()), float(earned[sells].sum())


def greatest_surplus(book: ZoneBook, prices: Sequence[float]) -> float:
    """The most that all orders could earn at these prices, which bounds the welfare of the zone alone."""
    orders, series = book.orders, np.array(prices)
    lead = np.where(orders.sells, series[orders.period] - orders.low, orders.high - series[orders.period])
    rise = orders.high - orders.low
    filled = np.where(rise > 0, lead / np.where(rise > 0, rise, 1.0), lead > 0).clip(0, 1)
    blocks = Families(book.blocks).best_response(series).surplus.sum()
    return float(_earned(book, filled * orders.quantity, series).sum() + blocks)


def _earned(book: ZoneBook, taken: Floats, prices: Floats) -> Floats:
    orders = book.orders
    lead = np.where(orders.sells, prices[orders.period] - orders.low, orders.high - prices[orders.period])
    return taken * (lead - (orders.high - orders.low) * taken / orders.quantity / 2)
