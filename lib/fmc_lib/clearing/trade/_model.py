"""M3.4: the best trade over the curves and the domain, with any known blocks free to move."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._blocks import KnownBlocks
from fmc_lib.clearing.trade._chords import Chords
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._slopes import newton_step
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW, RATIO
from fmc_lib.solver import Effort, LinearProgramme, SolverFailed

EXACT = EUR_PER_MWH / 10
# Below this misfit in EUR/MWh the solver's basis is likely to be the final one.
_NEWTON_RANGE = 0.5
_ROWS_PER_PASS = 12
_MOST_PASSES = 500
_FEW_COLUMNS, _CHORDS_PER_CELL = 5000, 24


@dataclass(frozen=True)
class Solution:
    trade: Trade
    ratios: Floats
    rule_prices: Floats  # duals of the parent and group rules


class TradeModel:
    """Columns are flows, blocks and chords; rows are balances, block rules and the limits met so far."""

    def __init__(
        self, market: Market, effort: Effort, blocks: KnownBlocks | None = None, near: Trade | None = None
    ) -> None:
        self.market, self._effort = market, effort
        effort.spend(25_000)
        self.blocks = blocks = blocks or KnownBlocks(market.periods, market.zones)
        self._flows, self._balances = len(market.cost), market.balance.shape[0]
        self.closed = np.zeros(0, dtype=np.intp)
        self.lower = np.concatenate([market.lower, np.zeros(len(blocks))])
        self.upper = np.concatenate([market.upper, np.ones(len(blocks))])
        self._cost = np.concatenate([market.cost, blocks.cost])
        # Ratios are solved for in MW, since the solver's tolerances suit that scale.
        self._scale = np.concatenate([np.ones(self._flows), np.abs(blocks.profile).max(axis=1).clip(1.0)])
        self._rows = self._fixed_rows()
        self._first_limit = self._rows.shape[0]
        self._limits = np.zeros(0, dtype=np.intp)
        self._demand = np.zeros(len(market.zone_rows))

        self._programme = programme = LinearProgramme(effort)
        programme.add_columns(self._cost / self._scale, self.lower * self._scale, self.upper * self._scale)
        lower = np.repeat([0.0, -np.inf], [self._balances, self._first_limit - self._balances])
        upper = np.concatenate([np.zeros(self._balances), blocks.rules[1] * self._rule_scale])
        programme.add_rows(lower, upper, self._rows)
        # HiGHS does not solve a programme without columns.
        programme.add_columns(*np.zeros((3, 1)))
        near_prices = None if near is None else near.prices[market.zone_rows]
        self._chords = Chords(market.curves, programme, market.zone_rows, near_prices)
        if near is not None:
            self._add_limits(np.flatnonzero(near.shadow_prices > 0))

    def _fixed_rows(self) -> sparse.csr_array:
        market, blocks = self.market, self.blocks
        scale = self._scale[self._flows :]
        self._rule_scale: Floats = (np.abs(blocks.rules[0]) * scale).max(axis=1, initial=1.0)
        if not len(blocks):
            return market.balance
        export = blocks.export.tocoo()
        places = (market.zone_rows[export.row], export.col)
        in_balances = sparse.csr_array(
            (export.data / scale[export.col], places), (self._balances, len(blocks))
        )
        rules = sparse.csr_array(blocks.rules[0] * self._rule_scale[:, None] / scale)
        return sparse.block_array([[market.balance, in_balances], [None, rules]], format="csr")

    @property
    def cluttered(self) -> bool:
        """Every solve pays for every chord, so a new model near the last trade would be quicker."""
        return self._programme.columns > max(_FEW_COLUMNS, _CHORDS_PER_CELL * len(self._demand))

    def shift(self, block_export: Floats) -> None:
        """Move the curves by the blocks that are not in this model."""
        demand = -(self.market.curves.least + block_export)
        changed = np.flatnonzero(demand != self._demand)
        self._programme.set_rows(self.market.zone_rows[changed], demand[changed], demand[changed])
        self._demand = demand

    def bound_ratios(self, lower: Floats, upper: Floats) -> None:
        self._bound(
            np.concatenate([self.lower[: self._flows], lower]),
            np.concatenate([self.upper[: self._flows], upper]),
        )

    def close(self, columns: Ints) -> None:
        """Let no power through these link directions, and open all others."""
        upper = np.concatenate([self.market.upper, self.upper[self._flows :]])
        upper[columns], self.closed = 0, columns
        self._bound(self.lower, upper)

    def _bound(self, lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._programme.set_bounds(changed, (lower * self._scale)[changed], (upper * self._scale)[changed])
        self.lower, self.upper = lower, upper

    def solve(self, accuracy: float = EXACT) -> Solution | None:
        """The best trade, its prices within `accuracy` of the curves; None if there is no trade."""
        for _ in range(_MOST_PASSES):
            answer = self._programme.solve()
            if answer is None:
                return None
            values, duals = answer
            export, values = self._chords.export(values), values[: len(self._cost)]
            solution = self._solution(export, values, duals)
            overloaded = self._overloaded(solution.trade)
            misfit = self._misfit(solution.trade)
            cells = np.flatnonzero(misfit > accuracy)
            if not len(cells) and not len(overloaded):
                return solution
            hint, urgent = solution.trade, cells
            if accuracy <= EXACT and not len(overloaded) and misfit.max() < _NEWTON_RANGE:
                exact = self._on_slopes(solution.trade, values)
                if exact is not None:
                    unsettled = self._unsettled_periods(exact)
                    if not unsettled.any():
                        return exact
                    hint, urgent = exact.trade, cells[unsettled[cells // self.market.zones]]
            self._add_limits(overloaded)
            refined = self._refine(urgent, solution.trade, hint) or self._refine(cells, solution.trade, hint)
            if not refined and not len(overloaded):
                # The chords are as short as the solver can tell apart.
                return solution
        raise SolverFailed("the trade did not settle on the curves")

    def _solution(self, export: Floats, values: Floats, duals: Floats) -> Solution:
        shadow_prices = np.zeros(len(self.market.margins))
        shadow_prices[self._limits] = np.maximum(-duals[self._first_limit :], 0)
        rule_prices = np.maximum(-duals[self._balances : self._first_limit], 0) * self._rule_scale
        values = values / self._scale
        trade = Trade(export, values[: self._flows], duals[: self._balances], shadow_prices)
        return Solution(trade, values[self._flows :], rule_prices)

    def _misfit(self, trade: Trade) -> Floats:
        """By cell, how far its price is from what its curve allows."""
        low, high = self.market.curves.price_range(trade.export, MW / 2)
        prices = trade.prices[self.market.zone_rows]
        misfit: Floats = np.maximum(low - prices, prices - high)
        return misfit

    def _overloaded(self, trade: Trade) -> Ints:
        """The worst few limits of each period that are broken and not yet in the programme."""
        market = self.market
        excess = market.limits @ trade.flows - market.margins
        excess[self._limits] = 0
        broken = np.flatnonzero(excess > MW / 10)
        broken = broken[np.lexsort((-excess[broken], market.limit_period[broken]))]
        period = market.limit_period[broken]
        return broken[np.arange(len(broken)) - period.searchsorted(period) < _ROWS_PER_PASS]

    def _add_limits(self, limits: Ints) -> None:
        if len(limits):
            self._programme.add_rows(
                np.full(len(limits), -np.inf), self.market.margins[limits], self.market.limits[limits]
            )
            self._limits = np.concatenate([self._limits, limits])

    def _refine(self, cells: Ints, trade: Trade, hint: Trade) -> bool:
        """The truth lies near where a zone is, or near where its price would put it."""
        if not len(cells):
            return False
        curves, rows = self.market.curves, self.market.zone_rows[cells]
        here, there = trade.export[cells], curves.export_at(cells, trade.prices[rows])
        around_cells, points = self._chords.around(cells, here)
        sloped = curves.slope[curves.piece_at(cells, here)] > 0
        # On a flat piece only its corners matter.
        points = points.reshape(len(cells), -1)
        points[:, -1] = np.where(sloped, (here + there) / 2, there)
        reach = np.where(sloped, np.abs(here - there) / 8, 0.0)
        centre = np.where(sloped, hint.export[cells], there)
        more = np.concatenate([there, centre - reach, centre + reach])
        return self._chords.cut(
            np.concatenate([around_cells, cells, cells, cells]), np.concatenate([points.ravel(), more])
        )

    def _on_slopes(self, trade: Trade, values: Floats) -> Solution | None:
        market, curves, chords = self.market, self.market.curves, self._chords
        self._effort.spend(30_000 + 30 * self._programme.rows)
        basic_columns, slack_rows = self._programme.basic()
        columns, basic_chords = basic_columns[basic_columns < len(values)], chords.among(basic_columns)

        low, high = curves.price_range(trade.export)
        prices = trade.prices[market.zone_rows]
        probe = trade.export + np.where(prices > (low + high.clip(max=1e300)) / 2, MW, -MW)
        cell = chords.cell[basic_chords]
        start, stop = chords.start[basic_chords], chords.stop[basic_chords]
        probe[cell] = np.clip(trade.export[cell], start, np.nextafter(stop, -np.inf))
        pieces = curves.piece_at(curves.cells, probe)
        free = (curves.slope[pieces] > 0) & (
            (prices <= low) | (prices >= high) | (high - low < 4 * MW * curves.slope[pieces])
        )
        free[cell] = True
        cells = np.flatnonzero(free)

        limits = market.limits[self._limits]
        limits = sparse.csr_array(
            (limits.data, limits.indices, limits.indptr), (len(self._limits), len(values))
        )
        places = (market.zone_rows[cells], np.arange(len(cells)))
        supplies = sparse.csc_array((np.ones(len(cells)), places), (self._programme.rows, len(cells)))
        active = np.ones(self._programme.rows, dtype=bool)
        active[slack_rows] = False
        active[market.zone_rows[cells]] = True
        matrix = sparse.hstack(
            [sparse.vstack([self._rows, limits], format="csc")[:, columns], supplies], format="csc"
        )
        step = newton_step(
            matrix[active],
            np.concatenate([np.zeros(len(columns)), curves.slope[pieces[cells]]]),
            np.concatenate(
                [(self._cost / self._scale)[columns], curves.price_on(pieces[cells], trade.export[cells])]
            ),
        )
        if step is None:
            return None
        export, values, duals = trade.export.copy(), values.copy(), np.zeros(self._programme.rows)
        values[columns] += step[0][: len(columns)]
        export[cells] += step[0][len(columns) :]
        duals[active] = step[1]
        return self._solution(export, values, duals)

    def block_margins(self, solution: Solution) -> Floats:
        """What each block earns in full, after the price of the rules that it takes up."""
        surplus = self.blocks.surplus(self.market.zone_prices(solution.trade))
        margins: Floats = surplus - solution.rule_prices @ self.blocks.rules[0]
        return margins

    def _unsettled_periods(self, solution: Solution) -> Flags:
        """Where the solution breaks a condition of optimality."""
        market, blocks, trade, curves = self.market, self.blocks, solution.trade, self.market.curves
        imbalance = market.balance @ trade.flows
        imbalance[market.zone_rows] += (
            trade.export - curves.least - self._demand + blocks.export @ solution.ratios
        )
        values = np.concatenate([trade.flows, solution.ratios])
        margins = np.concatenate([market.flow_margins(trade), self.block_margins(solution) / blocks.volume])
        slack = MW / 10 / self._scale
        wrong = (values < self.lower - slack) | (values > self.upper + slack)
        wrong |= ((values < self.upper - slack) & (margins > EXACT)) | (
            (values > self.lower + slack) & (margins < -EXACT)
        )
        off_curve = (trade.export < curves.least - MW / 10) | (trade.export > curves.most + MW / 10)
        off_curve |= self._misfit(trade) > EXACT

        unsettled: Flags = (np.abs(imbalance) > MW).reshape(market.periods, -1).any(axis=1)
        unsettled[market.flow_period[wrong[: self._flows]]] = True
        unsettled[market.limit_period[market.limits @ trade.flows > market.margins + MW]] = True
        unsettled[np.flatnonzero(off_curve) // market.zones] = True
        unsettled |= (
            wrong[self._flows :].any() or (blocks.rules[0] @ solution.ratios > blocks.rules[1] + RATIO).any()
        )
        return unsettled
