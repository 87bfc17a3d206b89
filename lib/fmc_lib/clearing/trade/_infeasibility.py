"""Naming the parts of a network that cannot be met."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._market import BookId, Market
from fmc_lib.clearing.trade._tolerances import MW
from fmc_lib.solver import Effort, LinearProgramme
from fmc_schemas import ZoneCurves

_MOST_NAMED = 40


def beyond_all_blocks(market: Market, books: Mapping[BookId, ZoneCurves], effort: Effort) -> str | None:
    """Why no choice of blocks can meet the domain, if their totals alone show it."""
    sales, purchases = np.zeros((2, market.periods, market.zones))
    for book, zone in zip(market.books, market.book_zone, strict=True):
        sales[:, zone] += books[book].block_sales
        purchases[:, zone] += books[book].block_purchases
    return _Demands(market).conflict(sales.ravel(), purchases.ravel(), effort)


def without_blocks(market: Market, effort: Effort) -> str:
    """Why there is no result, once no valid choice of blocks or link directions has been found."""
    demands, nothing = _Demands(market), np.zeros(len(market.zone_rows))
    # Zero exchange meets every margin that is not negative, so one of the others is the cause.
    forcing = np.flatnonzero(demands.margins < 0)
    return demands.conflict(nothing, nothing, effort) or demands.described(forcing, 0 * demands.margins)


class _Demands:
    """The network's rows, and after them one for each forced flow."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._forced = forced = np.flatnonzero((market.lower > 0) | (market.upper < 0))
        ahead = market.lower[forced] > 0
        own = (np.where(ahead, -1.0, 1.0), (np.arange(len(forced)), forced))
        self._rows = sparse.vstack(
            [market.limits, sparse.csr_array(own, (len(forced), len(market.cost)))], format="csr"
        )
        self.margins = np.concatenate(
            [market.margins, np.where(ahead, -market.lower[forced], market.upper[forced])]
        )
        self._period = np.concatenate([market.limit_period, market.flow_period[forced]])

    def conflict(self, sales: Floats, purchases: Floats, effort: Effort) -> str | None:
        """Overload the rows by as little as possible. Those that are overloaded or force it are the cause."""
        market, count = self._market, len(self.margins)
        balances, programme = market.balance.shape[0], LinearProgramme(effort)
        programme.add_columns(np.zeros(len(market.cost)), market.lower.clip(max=0), market.upper.clip(0))
        lower, upper = np.zeros((2, balances))
        lower[market.zone_rows], upper[market.zone_rows] = -sales, purchases
        programme.add_rows(lower, upper, market.balance)
        programme.add_rows(np.full(count, -np.inf), self.margins, self._rows)
        programme.add_columns(
            0 * market.curves.least, market.curves.least, market.curves.most, market.supplies
        )
        each = np.arange(count)
        programme.add_supplies(np.ones(count), np.full(count, np.inf), each, balances + each, -np.ones(count))
        solution = programme.solve() if count else None
        if solution is None:
            return None
        overload, pressed = solution[0][-count:], solution[1][balances:] < -1e-9
        stretch = market.edges.searchsorted(self._period, side="right")
        causes = np.flatnonzero((np.bincount(stretch, overload) > MW / 10)[stretch] & pressed)
        return self.described(causes, overload) if len(causes) else None

    def described(self, rows: Ints, overload: Floats) -> str:
        periods: dict[str, list[int]] = {}
        worst: dict[str, float] = {}
        for row in rows.tolist():
            if name := self._name(row):
                periods.setdefault(name, []).append(int(self._period[row]) + 1)
                worst[name] = max(worst.get(name, 0.0), overload[row])
        parts = [
            f"{name} in period {', '.join(map(str, periods[name]))}"
            + (f" (short by up to {worst[name]:.6g} MW)" if worst[name] > MW else "")
            for name in sorted(periods, key=lambda name: -worst[name])[:_MOST_NAMED]
        ]
        more = f"; and {len(periods) - len(parts)} more" if len(periods) > len(parts) else ""
        return f"the orders cannot meet the domain: {'; '.join(parts)}{more}"

    def _name(self, row: int) -> str | None:
        market, layout, period = self._market, self._market.layout, self._period[row]
        if row >= len(market.margins):
            column = self._forced[row - len(market.margins)] - market.flow_starts[period]
            return (
                f"the flow forced on link {layout.links[(column - layout.forward[0]) % len(layout.links)].id}"
            )
        network, own = market.networks[period], row - market.limit_starts[period]
        if own < len(network.constraints):
            return f"constraint {network.constraints[own][1]} of region {network.constraints[own][0]}"
        if (own := own - (len(network.margins) - len(network.bounds))) >= 0:
            return f"{network.bounds[own].field} of limit {network.bounds[own].limit}"
        return None
