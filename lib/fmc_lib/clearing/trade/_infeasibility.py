"""Naming the constraints of a domain that cannot be met."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade._market import Market
from fmc_lib.clearing.trade._tolerances import MW
from fmc_lib.solver import Effort, LinearProgramme
from fmc_schemas import ZoneCurves

_MOST_NAMED = 40


def beyond_all_blocks(market: Market, books: Mapping[str, ZoneCurves], effort: Effort) -> str | None:
    """Why no choice of blocks can meet the domain, if their totals alone show it."""
    sales, purchases = np.zeros((2, market.periods, market.zones))
    for zone, book in books.items():
        sales[:, market.layout.zone_index[zone]] = book.block_sales
        purchases[:, market.layout.zone_index[zone]] = book.block_purchases
    return _conflict(
        market, market.curves.least - purchases.ravel(), market.curves.most + sales.ravel(), effort
    )


def without_blocks(market: Market, effort: Effort) -> str:
    """Why there is no result, once no valid choice of blocks or link directions has been found."""
    reason = _conflict(market, market.curves.least, market.curves.most, effort)
    # Zero exchange meets every margin that is not negative, so one of the others is the cause.
    return reason or _described(market, np.flatnonzero(market.margins < 0), np.zeros(len(market.margins)))


def _conflict(market: Market, least: Floats, most: Floats, effort: Effort) -> str | None:
    """Overload the limits by as little as possible. Those that are overloaded or force it are the cause."""
    balances, limits = market.balance.shape[0], len(market.margins)
    programme = LinearProgramme(effort)
    programme.add_columns(np.zeros(len(market.cost)), market.lower, market.upper)
    lower, upper = np.zeros((2, balances))
    lower[market.zone_rows], upper[market.zone_rows] = -most, -least
    programme.add_rows(lower, upper, market.balance)
    programme.add_rows(np.full(limits, -np.inf), market.margins, market.limits)
    overloads = sparse.csc_array(
        (-np.ones(limits), (balances + np.arange(limits), np.arange(limits))), (programme.rows, limits)
    )
    programme.add_columns(np.ones(limits), np.zeros(limits), np.full(limits, np.inf), overloads)
    solution = programme.solve() if limits else None
    if solution is None:
        return None
    overload, pressed = solution[0][len(market.cost) :], solution[1][balances:] < -1e-9
    failing = np.bincount(market.limit_period, overload, market.periods) > MW / 10
    causes = np.flatnonzero(failing[market.limit_period] & pressed)
    return _described(market, causes, overload) if len(causes) else None


def _described(market: Market, rows: np.ndarray, overload: Floats) -> str:
    periods: dict[str, list[int]] = {}
    worst: dict[str, float] = {}
    for row in rows.tolist():
        period = int(market.limit_period[row])
        names, own = market.networks[period].constraints, row - market.limit_starts[period]
        if own < len(names):
            name = f"constraint {names[own][1]} of region {names[own][0]}"
            periods.setdefault(name, []).append(period + 1)
            worst[name] = max(worst.get(name, 0.0), overload[row])
    parts = [
        f"{name} in period {', '.join(map(str, periods[name]))}"
        + (f" (short by up to {worst[name]:.6g} MW)" if worst[name] > MW else "")
        for name in sorted(periods, key=lambda name: -worst[name])[:_MOST_NAMED]
    ]
    more = f"; and {len(periods) - len(parts)} more" if len(periods) > len(parts) else ""
    return f"the orders cannot meet the domain: {'; '.join(parts)}{more}"
