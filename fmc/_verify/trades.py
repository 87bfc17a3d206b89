"""The orders that one exchange holds in one zone, with what became of each, as arrays."""

import numpy as np

from fmc._verify.tolerances import Floats, per_period
from fmc_schemas import Accepted, BlockOrder, Book, ComplexOrder, Result


class Fills:
    """Curve orders, with what was taken of each."""

    def __init__(self, book: Book, accepted: Accepted) -> None:
        self.orders = orders = book.curve_orders
        self.length = np.array([order.periods for order in orders], int)
        self.export_sign = np.array([1.0 if order.side == "sell" else -1.0 for order in orders])
        self.offered = np.array([order.quantity for order in orders], float)
        self.taken = np.array([accepted.curve_orders.get(order.id, 0.0) for order in orders], float)
        first_price = np.array([order.price for order in orders], float)
        ends = np.array([o.price if o.price_end is None else o.price_end for o in orders], float)
        # The floor keeps the slope of an order of next to no MW finite.
        self.slope = (ends - first_price) / np.maximum(self.offered, 1e-100)
        self.last_price = first_price + self.slope * self.taken
        self.mean_price = (first_price + self.last_price) / 2
        # One delivery for each period of each order.
        self._order = np.repeat(np.arange(len(orders)), self.length)
        start = np.array([order.period - 1 for order in orders], int)
        self._period = (start + self.length - self.length.cumsum())[self._order] + np.arange(len(self._order))

    def faced(self, prices: Floats) -> Floats:
        """For each order, the mean of its periods' prices."""
        means: Floats = np.bincount(self._order, prices[self._period], len(self.orders)) / self.length
        return means

    def exports(self, periods: int) -> Floats:
        return np.bincount(self._period, (self.export_sign * self.taken)[self._order], periods).astype(float)


class BlockFill:
    """One block, with its ratio."""

    def __init__(self, order: BlockOrder, ratio: float, periods: int) -> None:
        self.order, self.ratio, self.volume = order, ratio, sum(order.quantities)
        self.full_export = np.zeros(periods)
        self.full_export[order.first_period - 1 :][: len(order.quantities)] = order.quantities
        if order.side == "buy":
            self.full_export *= -1


class ComplexFill:
    """One complex order, with its steps by period and best first."""

    def __init__(self, order: ComplexOrder, megawatts: list[float] | None, periods: int) -> None:
        self.order, self.active = order, megawatts is not None
        self.export_sign = 1.0 if order.side == "sell" else -1.0
        steps = sorted(order.steps, key=lambda step: (step.period, self.export_sign * step.price))
        self.period = np.array([step.period - 1 for step in steps], int)
        self.price = np.array([step.price for step in steps], float)
        self.offered = np.array([step.quantity for step in steps], float)
        self.total = np.array(megawatts or [0.0] * periods, float)
        self.most = np.bincount(self.period, self.offered, periods).astype(float)
        self.least = np.where(self.most > 0, per_period(order.min_volume, periods), 0.0)
        ahead = self.offered.cumsum() - self.offered - (self.most.cumsum() - self.most)[self.period]
        self.taken = (self.total[self.period] - ahead).clip(0, self.offered)
        self.forced = (self.least[self.period] - ahead).clip(0, self.offered)

    def gain(self, prices: Floats) -> Floats:
        """EUR/MWh that each step earns."""
        gain: Floats = self.export_sign * (prices[self.period] - self.price)
        return gain


class Trades:
    def __init__(self, zone: str, exchange: str, book: Book, result: Result, periods: int) -> None:
        self.zone, self.exchange = zone, exchange
        self.listed = result.paradoxically_rejected.get(zone, {})
        accepted = result.accepted.get(zone, Accepted())
        self.fills = Fills(book, accepted)
        self.blocks = [BlockFill(b, accepted.block_orders.get(b.id, 0.0), periods) for b in book.block_orders]
        self.complex = [
            ComplexFill(order, accepted.complex_orders.get(order.id), periods)
            for order in book.complex_orders
        ]
        self.exports = self.fills.exports(periods)
        self.exports += sum(block.ratio * block.full_export for block in self.blocks)
        self.exports += sum(fill.export_sign * fill.total for fill in self.complex)
