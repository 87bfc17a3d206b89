"""Rules 3, 5 and 7 for prices: which prices support a trade, and which of them to publish.

A solver's duals are only one of the price sets that a trade allows. Another may save a block from a loss, and
the one to publish lies nearest to the middle of each zone's open range.
"""

from dataclasses import replace
from functools import cached_property
from itertools import islice, product

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._blocks import Choice
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._polytope import Polytope, null_space
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW
from fmc_lib.solver import Effort, SolverFailed, feasible_point

# What each direction of an idle lossy link earns at the least, if they are to pay at all.
_PAYS = 10 * EUR_PER_MWH
_MOST_LINK_MODES = 256


class OpenPrices:
    """The prices that support a trade's quantities. In each period they are one vector: the zones' prices,
    the regions' reference prices, and the shadow prices of the limits that bind."""

    def __init__(self, market: Market, trade: Trade, effort: Effort) -> None:
        self._market, self._trade, self._effort = market, trade, effort
        curves = market.curves
        self._low, self._high = curves.price_range(trade.export)
        below, above = (curves.piece_at(curves.cells, trade.export + step) for step in (-MW, MW))
        self._pinned: Flags = (below == above) & np.isfinite(self._low) & np.isfinite(self._high)
        priced = trade.shadow_prices > EUR_PER_MWH
        self._binding = (market.limits @ trade.flows >= market.margins - MW) | priced
        self._can_rise = trade.flows < market.upper - MW
        self._can_fall = trade.flows > market.lower + MW
        forward, backward = market.lossy_links
        self._idle = ~self._can_fall[forward] & ~self._can_fall[backward]
        # A lossy link that runs one way shuts the other. An idle one has a rule of its own.
        self._can_rise[forward[~self._can_fall[forward]]] = False
        self._can_rise[backward[~self._can_fall[backward]]] = False
        self._margins = market.flow_margins(trade)
        self._sets: dict[int, Polytope | None] = {}
        self.conclusive = True  # whether a failure to find prices proves that there are none

    def any_valid(self, choice: Choice) -> Trade | None:
        """The trade with prices at which idle links are in order and no known block loses."""
        forward, backward = (columns[self._idle] for columns in self._market.lossy_links)
        margins = np.sort([self._margins[forward], self._margins[backward]], axis=0)
        one_sided = (margins[1] > EUR_PER_MWH) & (margins[0] < _PAYS / 2)
        mended = self._open(np.unique(self._market.flow_period[forward[one_sided]]))
        if mended is None:
            return None
        trade = self._written(mended)
        if not self._loses(choice, trade):
            return trade
        sets = self._open(self._doubtful_periods)
        return self._without_loss(choice, sets, self._centred(sets), nearest=False) if sets else None

    def nearest_to_middle(self, choice: Choice) -> Trade:
        """The prices to publish, for a trade whose own prices are valid."""
        sets = self._open(np.arange(self._market.periods))
        if sets is None:
            raise SolverFailed("no prices support the idle links")
        centred = self._centred(sets)
        if not self._loses(choice, centred):
            return centred
        for guide in (centred, self._trade):
            if (found := self._without_loss(choice, sets, guide, nearest=True)) is not None:
                return found
        raise SolverFailed("the prices could not be centred without a block at a loss")

    @cached_property
    def _doubtful_periods(self) -> Ints:
        """Where a solver's vertex has fewer quantities strictly between their bounds than it has prices."""
        market, curves = self._market, self._market.curves
        period = curves.cells // market.zones
        set_by = np.bincount(period, self._pinned) + np.bincount(
            market.flow_period, self._can_rise & self._can_fall, market.periods
        )
        prices = len(market.networks[0].balance) + np.bincount(
            market.limit_period, self._binding, market.periods
        )
        sloped = np.bincount(period, curves.slope[curves.piece_at(curves.cells, self._trade.export)]) > 0
        return np.flatnonzero((set_by != prices) | sloped | bool(len(self._idle)))

    def _open(self, periods: Ints) -> dict[int, Polytope] | None:
        """The sets of those periods that hold more than one point; None if one of them is empty."""
        sets = {}
        for period in periods.tolist():
            if period not in self._sets:
                self._sets[period] = self._period_set(period)
            if (found := self._sets[period]) is None:
                return None
            if not found.is_point:
                sets[period] = found
        return sets

    def _period_set(self, period: int) -> Polytope | None:
        market = self._market
        self._effort.spend(8000)
        network, own = market.networks[period], market.in_period(self._trade, period)
        cells = slice(period * market.zones, (period + 1) * market.zones)
        flows = slice(market.flow_starts[period], market.flow_starts[period + 1])
        binding = self._binding[market.limit_starts[period] : market.limit_starts[period + 1]]
        point = np.concatenate([own.prices, own.shadow_prices[binding]])
        earns = np.hstack([network.balance.T, -network.limits[binding].T])
        rise, fall, margins = self._can_rise[flows], self._can_fall[flows], self._margins[flows]
        pinned = np.eye(market.zones, len(point))[self._pinned[cells]]
        prices = Polytope.spanned(point, null_space(np.vstack([pinned, earns[rise & fall]])))
        if not prices.is_point:
            lower, upper = np.full(len(point), -np.inf), np.full(len(point), np.inf)
            lower[: market.zones], upper[: market.zones] = self._low[cells], self._high[cells]
            lower[len(own.prices) :] = 0
            prices = prices.bounded(lower, upper)
            prices = prices.limited(earns[rise & ~fall], (-margins[rise & ~fall]).clip(0))
            prices = prices.limited(-earns[fall & ~rise], margins[fall & ~rise].clip(0))
        forward, backward = market.lossy_links
        here = self._idle & (market.flow_period[forward] == period)
        idle = np.column_stack([forward[here], backward[here]]) - flows.start
        return self._with_idle_links(prices, earns[idle], margins[idle]) if len(idle) else prices

    def _with_idle_links(self, prices: Polytope, earns: Floats, margins: Floats) -> Polytope | None:
        """A lossy link may stand idle if neither direction pays, or if both do."""
        neither, both = margins.max(axis=1) <= EUR_PER_MWH, margins.min(axis=1) >= _PAYS / 2
        # Both can pay only at negative prices, and then prices alone do not settle which case holds.
        self.conclusive &= bool(prices.is_point)
        modes = [
            (False,) if no else (True,) if yes else (False, True)
            for no, yes in zip(neither, both, strict=True)
        ]
        for mode in islice(product(*modes), _MOST_LINK_MODES):
            pays = np.array(mode)[:, None]
            room = np.where(pays, margins - _PAYS, -margins)
            room = np.where((neither | both)[:, None], room.clip(0), room)
            narrowed = prices.limited(np.concatenate(np.where(pays[..., None], -earns, earns)), room.ravel())
            if (narrowed.slack >= 0).all():
                return narrowed
            if (step := feasible_point(narrowed.rows, narrowed.slack, self._effort)) is not None:
                return narrowed.moved(step)
        return None

    def _loses(self, choice: Choice, trade: Trade) -> bool:
        market = self._market
        return bool(choice.known.losses(choice.ratios, market.published(market.zone_prices(trade))).any())

    def _without_loss(
        self, choice: Choice, sets: dict[int, Polytope], guide: Trade, *, nearest: bool
    ) -> Trade | None:
        """No-loss conditions join the periods. A price that `guide` puts beyond a limit stays beyond it."""
        market, known = self._market, choice.known
        weights, _ = known.no_loss_weights(choice.ratios)
        conditions = (known.export @ weights.T).T.reshape(len(weights), market.periods, market.zones)
        counted = conditions.any(axis=0)
        periods = [period for period in sets if counted[period].any()]
        if not periods:
            return None
        joint = Polytope.product([sets[period] for period in periods])
        starts = np.cumsum([0, *(len(sets[period].point) for period in periods)])
        places = starts[:-1, None] + np.arange(market.zones)
        guided = market.zone_prices(guide)
        over, under = guided > market.price_max + EUR_PER_MWH, guided < market.price_min - EUR_PER_MWH
        published = market.published(guided)
        published[periods] = np.where((over | under)[periods], published[periods], joint.point[places])
        rows = np.zeros((len(weights), len(joint.point)))
        rows[:, places] = -(conditions * ~(over | under))[:, periods]
        joint = joint.limited(rows, weights @ known.surplus(published) + EUR_PER_MWH / 1000)

        lower = np.where(over, market.price_max, np.where(under, -np.inf, market.price_min))[periods]
        upper = np.where(under, market.price_min, np.where(over, np.inf, market.price_max))[periods]
        held = counted[periods]
        picks = np.zeros((held.sum(), len(joint.point)))
        picks[np.arange(len(picks)), places[held]] = 1
        joint = joint.limited(picks, upper[held] - picks @ joint.point).limited(
            -picks, picks @ joint.point - lower[held]
        )
        endless = (np.isinf(self._low) | np.isinf(self._high)).reshape(counted.shape)
        self.conclusive &= not (endless & counted)[periods].any()

        step = feasible_point(joint.rows, joint.slack, self._effort)
        if step is None:
            return None
        joint = joint.moved(step)
        point = self._preferred(joint, periods, starts) if nearest else joint.point
        trade = self._with_points(guide, dict(zip(periods, np.split(point, starts[1:-1]), strict=True)))
        return None if self._loses(choice, trade) else trade

    def _centred(self, sets: dict[int, Polytope]) -> Trade:
        points = {
            t: self._preferred(found, [t], np.array([0, len(found.point)])) for t, found in sets.items()
        }
        return self._with_points(self._trade, points)

    def _preferred(self, prices: Polytope, periods: list[int], starts: Ints) -> Floats:
        market, effort = self._market, self._effort
        shape, booked = (market.periods, market.zones), np.isfinite(market.price_max)
        low, high = (market.published(ends.reshape(shape))[:, booked] for ends in (self._low, self._high))
        places = starts[:-1, None] + np.arange(market.zones)
        middle, is_booked, is_shadow = np.zeros((3, len(prices.point)))
        middle[places[:, booked]], is_booked[places[:, booked]] = ((low + high) / 2)[periods], 1
        prices = prices.nearest(middle, is_booked, effort)
        # Beyond the rules: the least shadow prices, then zones without a book near to the others.
        for start, stop, zones in zip(starts[:-1], starts[1:], places[:, booked], strict=True):
            is_shadow[start + len(market.networks[0].balance) : stop] = 1
            middle[start:stop] = prices.point[zones].mean() if len(zones) else 0
        prices = prices.nearest(np.zeros(len(middle)), is_shadow, effort)
        return prices.nearest(middle, np.ones(len(middle)), effort).point

    def _written(self, sets: dict[int, Polytope]) -> Trade:
        return self._with_points(self._trade, {period: found.point for period, found in sets.items()})

    def _with_points(self, trade: Trade, points: dict[int, Floats]) -> Trade:
        market, height = self._market, len(self._market.networks[0].balance)
        prices, shadow_prices = trade.prices.copy(), trade.shadow_prices.copy()
        for period, point in points.items():
            first, stop = market.limit_starts[period : period + 2]
            prices[period * height : (period + 1) * height] = point[:height]
            shadow_prices[first + np.flatnonzero(self._binding[first:stop])] = point[height:].clip(0)
        return replace(trade, prices=prices, shadow_prices=shadow_prices)
