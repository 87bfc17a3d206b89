"""M3.4: the best trade over the curves and the domain, with any known blocks free to move."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._blocks import Held, KnownBlocks
from fmc_lib.clearing.trade._chords import Chords
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._slopes import onto_slopes
from fmc_lib.clearing.trade._step_columns import StepColumns
from fmc_lib.clearing.trade._steps import NO_STEPS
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
    step_cost: float  # of the steps that have no curve in the model's market
    exact: bool = True


class TradeModel:
    """Columns are flows, and then blocks, chords and steps as they are needed. Rows are balances, and then
    block rules, the limits met so far and the ties of steps to their blocks."""

    def __init__(self, market: Market, effort: Effort, near: Trade | None = None) -> None:
        self.market, self._effort, self._last = market, effort, near
        effort.spend(25_000)
        self.blocks = KnownBlocks(market.periods, market.zones, market.book_zone)
        self._flows, self._balances = len(market.cost), market.balance.shape[0]
        self.closed, self._limits, self._limit_rows, self._rule_rows = np.zeros((4, 0), dtype=np.intp)
        # These four hold the flows and then the blocks.
        self.lower, self.upper = market.lower, market.upper
        self._columns, self._scale = np.arange(self._flows), np.ones(self._flows)
        self._rule_scale = np.zeros(0)
        self._programme = programme = LinearProgramme(effort)
        self._known_steps = self._held_steps = StepColumns(market, programme, NO_STEPS, near)
        self._held_export, self._demand = np.zeros(len(market.zone_rows)), np.zeros(self._balances)
        self._least_supply = market.supplies @ market.curves.least
        self._with_curve = market.curves.most > market.curves.least
        programme.add_columns(market.cost, market.lower, market.upper)
        programme.add_rows(self._demand, self._demand, market.balance)
        # HiGHS does not solve a programme without columns.
        programme.add_columns(*np.zeros((3, 1)))
        self._chords = Chords(market, programme, None if near is None else market.cell_prices(near))
        if near is not None:
            self._add_limits(np.flatnonzero(near.shadow_prices > 0))

    def free(self, blocks: KnownBlocks) -> None:
        """Let these blocks move, in place of any before. The solver keeps the rest of its basis."""
        market, programme, endless = self.market, self._programme, np.full(len(self._rule_rows), np.inf)
        self.bound(np.zeros(len(self.blocks)), np.zeros(len(self.blocks)), self.closed[:0])
        programme.set_rows(self._rule_rows, -endless, endless)
        self._known_steps.retire()
        self.blocks, self._known_steps = blocks, StepColumns(market, programme, blocks.steps, self._last)
        # Ratios are solved for in MW, since the solver's tolerances suit that scale.
        size = np.abs(blocks.with_steps(blocks.steps.quantity)[0]).max(axis=1).clip(1.0)
        profile, cost = blocks.with_steps(self._known_steps.assumed)
        export, columns = blocks.by_slot(profile / size[:, None]), programme.columns + np.arange(len(blocks))
        programme.add_supplies(
            cost / size,
            size,
            export.indptr[:-1].astype(np.intp),
            market.zone_rows[export.indices],
            export.data,
        )
        self._columns, self._scale = (
            np.append(self._columns[: self._flows], columns),
            np.append(self._scale[: self._flows], size),
        )
        self.lower, self.upper = (
            np.append(market.lower, np.zeros(len(size))),
            np.append(market.upper, np.ones(len(size))),
        )
        rules, limits = blocks.rules
        self._rule_scale = (np.abs(rules) * size).max(axis=1, initial=1.0)
        self._rule_rows = programme.rows + np.arange(len(limits))
        rows = sparse.csr_array(rules * self._rule_scale[:, None] / size)
        rows = sparse.csr_array(
            (rows.data, columns[rows.indices], rows.indptr), (len(limits), programme.columns)
        )
        programme.add_rows(np.full(len(limits), -np.inf), limits * self._rule_scale, rows)

    @property
    def cluttered(self) -> bool:
        """Every solve pays for every chord, so a new model near the last trade would be quicker."""
        return self._programme.columns > max(_FEW_COLUMNS, _CHORDS_PER_CELL * len(self._with_curve))

    def hold(self, held: Held) -> None:
        """Move the curves by the blocks that are not in this model."""
        if not held.steps.same_as(self._held_steps.steps):
            self._held_steps.retire()
            self._held_steps = StepColumns(self.market, self._programme, held.steps, self._last)
        self._held_export, steps = held.export.ravel(), self._held_steps
        demand = -self._least_supply - np.bincount(steps.row, steps.assumed, self._balances)
        demand[self.market.zone_rows] -= self._held_export
        changed = np.flatnonzero(demand != self._demand)
        self._programme.set_rows(changed, demand[changed], demand[changed])
        self._demand = demand

    def bound(self, lower: Floats, upper: Floats, closed: Ints) -> None:
        """Keep the ratios within these. Close these link directions, and open the rest."""
        lower, upper = np.concatenate([self.market.lower, lower]), np.concatenate([self.market.upper, upper])
        upper[closed], self.closed = 0, closed
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._programme.set_bounds(
            self._columns[changed], (lower * self._scale)[changed], (upper * self._scale)[changed]
        )
        self.lower, self.upper = lower, upper

    def close(self, columns: Ints) -> None:
        self.bound(self.lower[self._flows :], self.upper[self._flows :], columns)

    def with_reversal(self, flows: Ints, room: Floats, toll: float) -> Solution | None:
        """A rough trade in which these flows may run this far below 0, and each MW ahead pays a toll."""
        programme, cost = self._programme, self.market.cost[flows]
        programme.set_bounds(flows, -room, self.upper[flows])
        programme.set_costs(flows, cost + toll)
        solution = self.solve(2 * EXACT)
        programme.set_bounds(flows, self.lower[flows], self.upper[flows])
        programme.set_costs(flows, cost)
        return solution

    def solve(self, accuracy: float = EXACT) -> Solution | None:
        """The best trade, its prices within `accuracy` of the curves; None if there is no trade."""
        for _ in range(_MOST_PASSES):
            answer = self._programme.solve()
            if answer is None:
                if self._open_steps(self._held_steps.unopened(), self._known_steps.unopened()):
                    continue
                return None
            values, duals = answer
            solution = self._solution(self._chords.export(values), values, duals)
            self._last, overloaded = solution.trade, self._overloaded(solution.trade)
            passed, misfit = self._passed_steps(solution, accuracy), self._misfit(solution.trade)
            cells, complete = np.flatnonzero(misfit > accuracy), not any(map(len, (overloaded, *passed)))
            if complete and not len(cells):
                exact_too = accuracy <= EXACT or (
                    misfit.max(initial=0) <= EXACT and not self._steps(solution.ratios)
                )
                return solution if exact_too else replace(solution, exact=False)
            hint, urgent = solution.trade, cells
            if accuracy <= EXACT and complete and misfit.max() < _NEWTON_RANGE:
                self._effort.spend(30_000 + 30 * self._programme.rows)
                step = onto_slopes(self.market, self._programme, self._chords, solution.trade, values)
                if step is not None:
                    exact = self._solution(*step)
                    unsettled = self._unsettled_periods(exact, step[1])
                    if not unsettled.any():
                        return exact
                    hint, urgent = exact.trade, cells[unsettled[self.market.cells.period[cells]]]
            self._add_limits(overloaded)
            self._open_steps(*passed)
            refined = self._refine(urgent, solution.trade, hint) or self._refine(cells, solution.trade, hint)
            if complete and not refined:
                # The chords are as short as the solver can tell apart.
                return solution
        raise SolverFailed("the trade did not settle on the curves")

    def _steps(self, ratios: Floats) -> list[tuple[StepColumns, Floats | float]]:
        """Each with its blocks' ratios."""
        both = (self._held_steps, 1.0), (self._known_steps, ratios[self.blocks.steps.block])
        return [pair for pair in both if len(pair[0].steps)]

    def _solution(self, export: Floats, values: Floats, duals: Floats) -> Solution:
        shadow_prices = np.zeros(len(self.market.margins))
        shadow_prices[self._limits] = np.maximum(-duals[self._limit_rows], 0)
        rule_prices = np.maximum(-duals[self._rule_rows], 0) * self._rule_scale
        flows, ratios = np.split(values[self._columns] / self._scale, [self._flows])
        step_cost = 0.0
        for steps, own_ratios in self._steps(ratios):
            taken = steps.taken(values, own_ratios)
            export = export + np.bincount(steps.cell, taken, len(export))
            step_cost += float(taken @ steps.steps.price)
        return Solution(
            Trade(export, flows, duals[: self._balances], shadow_prices), ratios, rule_prices, step_cost
        )

    def _misfit(self, trade: Trade) -> Floats:
        """By cell, how far its price is from what its curve allows."""
        low, high = self.market.curves.price_range(trade.export, MW / 2)
        prices = self.market.cell_prices(trade)
        return np.where(self._with_curve, np.maximum(low - prices, prices - high), -np.inf)

    def _passed_steps(self, solution: Solution, accuracy: float) -> tuple[Ints, Ints]:
        held = known = np.zeros(0, dtype=np.intp)
        if len(self._held_steps.steps):
            held = self._held_steps.passed(solution.trade, True, accuracy)
        if len(self.blocks.steps):
            # The steps of an order that is out, and would stay out, do not matter.
            wanted = (self.upper[self._flows :] > 0) & (self.block_margins(solution) > 0)
            live = (wanted | (solution.ratios > RATIO))[self.blocks.steps.block]
            known = self._known_steps.passed(solution.trade, live, accuracy)
        return held, known

    def _open_steps(self, held: Ints, known: Ints) -> bool:
        if len(held):
            self._held_steps.open(held)
        if len(known):
            columns = self._flows + self.blocks.steps.block[known]
            self._known_steps.open(known)
            self._known_steps.tie(known, self._columns[columns], self._scale[columns])
        return bool(len(held) or len(known))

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
            self._limit_rows = np.append(self._limit_rows, self._programme.rows + np.arange(len(limits)))
            self._programme.add_rows(
                np.full(len(limits), -np.inf), self.market.margins[limits], self.market.limits[limits]
            )
            self._limits = np.concatenate([self._limits, limits])

    def _refine(self, cells: Ints, trade: Trade, hint: Trade) -> bool:
        """The truth lies near where a zone is, or near where its price would put it."""
        if not len(cells):
            return False
        curves = self.market.curves
        here, there = trade.export[cells], curves.export_at(cells, self.market.cell_prices(trade)[cells])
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

    def block_margins(self, solution: Solution) -> Floats:
        """What each block earns in full, after the price of the rules that it takes up."""
        surplus = self.blocks.surplus(self.market.zone_prices(solution.trade))
        margins: Floats = surplus - solution.rule_prices @ self.blocks.rules[0]
        return margins

    def _unsettled_periods(self, solution: Solution, columns: Floats) -> Flags:
        """Where the solution breaks a condition of optimality."""
        market, blocks, trade, curves = self.market, self.blocks, solution.trade, self.market.curves
        imbalance = market.imbalance(trade, self._held_export + blocks.export @ solution.ratios)
        values = np.concatenate([trade.flows, solution.ratios])
        margins = np.concatenate([market.flow_margins(trade), self.block_margins(solution) / blocks.volume])
        slack = MW / 10 / self._scale
        wrong = (values < self.lower - slack) | (values > self.upper + slack)
        wrong |= ((values < self.upper - slack) & (margins > EXACT)) | (
            (values > self.lower + slack) & (margins < -EXACT)
        )
        off_curve = (trade.export < curves.least - MW / 10) | (trade.export > curves.most + MW / 10)
        off_curve = (off_curve & self._with_curve) | (self._misfit(trade) > EXACT)

        unsettled = np.zeros(market.periods, dtype=bool)
        unsettled[np.flatnonzero(np.abs(imbalance) > MW) // market.height] = True
        unsettled[market.flow_period[wrong[: self._flows]]] = True
        unsettled[market.limit_period[market.limits @ trade.flows > market.margins + MW]] = True
        unsettled[market.cells.period[off_curve]] = True
        for steps, ratios in self._steps(solution.ratios):
            misplaced = steps.misplaced(trade, steps.taken(columns, ratios), ratios, MW / 10, EXACT)
            unsettled[steps.steps.period[misplaced]] = True
        unsettled |= (
            wrong[self._flows :].any() or (blocks.rules[0] @ solution.ratios > blocks.rules[1] + RATIO).any()
        )
        return unsettled
