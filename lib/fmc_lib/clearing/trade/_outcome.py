"""A choice of blocks with the trade that goes with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._blocks import Choice
from fmc_lib.clearing.trade._market import LONGER_SALES, Market, Trade
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW


@dataclass(frozen=True)
class Outcome:
    market: Market  # with the steps of the active complex orders, and without withheld longer orders
    choice: Choice
    trade: Trade
    withheld: frozenset[int] = frozenset()  # cells

    @classmethod
    def of(cls, market: Market, choice: Choice, trade: Trade) -> Self:
        return cls(market.with_steps(choice.held.steps), choice, trade)

    @cached_property
    def welfare(self) -> float:
        return self.market.welfare(self.trade) - self.choice.cost

    def longer_margins(self) -> tuple[Ints, Floats, Floats]:
        """The longer cells that trade; 1 for sales and -1 for purchases; and their last accepted price."""
        market, export = self.market, self.trade.export
        cells = market.longer[np.abs(export[market.longer]) > MW]
        sign = np.where(market.cells.kind[cells] == LONGER_SALES, 1.0, -1.0)
        inside = export[cells] - sign * MW
        return cells, sign, market.curves.price_on(market.curves.piece_at(cells, inside), inside)

    def losing_longer(self) -> Ints:
        """The cells in which an order may lose, as its prices are cut to their limits."""
        market = self.market
        if not len(market.longer):
            return market.longer
        cells, sign, last = self.longer_margins()
        uncut, published = (
            market.cell_prices(self.trade)[cells],
            market.published_cell_prices(self.trade)[cells],
        )
        return cells[np.minimum(sign * (last - published), sign * (uncut - published)) > EUR_PER_MWH]
