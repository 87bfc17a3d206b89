"""The prices that no order bounds on either side, there or through the network."""

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags
from fmc_lib.clearing.trade._face import Face
from fmc_lib.clearing.trade._outcome import Outcome
from fmc_lib.clearing.trade._prices import OpenPrices
from fmc_lib.solver import Effort, LinearProgramme, SolverFailed

_MOVES = 1e-7


def unset_prices(outcome: Outcome, with_blocks: Flags, effort: Effort) -> Flags:
    """Both are period by zone. `with_blocks` says where an accepted block holds the price."""
    market, curves = outcome.market, outcome.market.curves
    has_orders = curves.most > curves.least
    has_orders[market.longer] = True
    unset: Flags = (
        (market.supplies @ has_orders.astype(float))[market.zone_rows] == 0
    ) & ~with_blocks.ravel()
    # The ends of a DC link have no market, and only the difference of their prices means anything.
    unset &= np.tile(np.isfinite(market.price_max), market.periods)
    if unset.any():
        # A block or a longer order bounds a mean, and with it each price within the zone's limits.
        spanned = (market.supplies @ (market.cells.length > 1).astype(float))[market.zone_rows] > 0
        ways = OpenPrices(outcome, effort).endless_moves(market.zone_rows[spanned | with_blocks.ravel()])
        moves = sparse.csr_array(ways.basis)[market.zone_rows]
        unset &= np.diff(moves.indptr) > 0
        for sign in (1, -1) if unset.any() else ():
            unset &= _can_rise(ways, sign * moves, unset, effort)
    return unset.reshape(market.periods, market.zones)


def _can_rise(ways: Face, moves: sparse.csr_array, asked: Flags, effort: Effort) -> Flags:
    programme, columns = LinearProgramme(effort, primal=True), np.arange(moves.shape[1])
    programme.add_columns(np.zeros(len(columns)), np.full(len(columns), -1.0), np.ones(len(columns)))
    programme.add_rows(np.full(len(ways.room), -np.inf), ways.room, ways.rows)

    def risen(slots: Flags) -> Flags:
        programme.set_costs(columns, -(slots.astype(float) @ moves))
        if (solution := programme.solve()) is None:
            raise SolverFailed("prices that stay where they are were taken to be impossible")
        found: Flags = moves @ solution[0] > _MOVES
        return found

    # One direction usually shows it for all. Each of the rest is then asked about alone.
    rises = risen(asked)
    for slot in np.flatnonzero(asked & ~rises).tolist():
        if not rises[slot]:
            rises |= risen(np.arange(len(asked)) == slot)
    return rises
