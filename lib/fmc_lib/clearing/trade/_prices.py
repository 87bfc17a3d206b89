"""Rules 3, 5 and 7 for prices: which prices support a trade, and which of them to publish.

A solver's duals are only one of the price sets that a trade allows. Another may save a block from a loss, and
the one to publish lies nearest to the middle of each zone's open range.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._face import Face, widened
from fmc_lib.clearing.trade._middles import middles
from fmc_lib.clearing.trade._outcome import Outcome
from fmc_lib.clearing.trade._polytope import Polytope
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW, PAYS
from fmc_lib.solver import Effort, SolverFailed


class OpenPrices:
    """The prices that support an outcome's quantities. They are one vector: the zones' and the regions'
    prices, and then the shadow prices of the limits that bind."""

    def __init__(self, outcome: Outcome, effort: Effort) -> None:
        self._outcome, self._market, self._effort = outcome, outcome.market, effort
        market, trade, curves = outcome.market, outcome.trade, outcome.market.curves
        self._low, self._high = curves.price_range(trade.export)
        below, above = (curves.piece_at(curves.cells, trade.export + step) for step in (-MW, MW))
        self._pinned: Flags = (below == above) & np.isfinite(self._low) & np.isfinite(self._high)
        self._sloped = bool((curves.slope[above] > 0).any())
        priced = trade.shadow_prices > EUR_PER_MWH
        self._binding = np.flatnonzero((market.limits @ trade.flows >= market.margins - MW) | priced)
        self._point = np.concatenate([trade.prices, trade.shadow_prices[self._binding]])
        self._can_rise = trade.flows < market.upper - MW
        self._can_fall = trade.flows > market.lower + MW
        forward, backward = market.lossy_links
        idle = ~self._can_fall[forward] & ~self._can_fall[backward]
        self._idle = np.column_stack([forward[idle], backward[idle]])
        # A lossy link that runs one way shuts the other. An idle one has a rule of its own.
        self._can_rise[forward[~self._can_fall[forward]]] = False
        self._can_rise[backward[~self._can_fall[backward]]] = False
        self._margins = market.flow_margins(trade)
        margins = self._margins[self._idle]
        self._neither_pays = margins.max(axis=1) <= EUR_PER_MWH
        self._one_sided = ~self._neither_pays & (margins.min(axis=1) < PAYS / 2)
        self.conclusive = True  # whether a failure to find prices proves that there are none

    def any_valid(self) -> Outcome | None:
        """With prices at which idle links are in order, and no known block or longer order loses."""
        if not self._one_sided.any() and not _loses(self._outcome):
            return self._outcome
        # A solver's vertex has as many quantities strictly between their bounds as it has prices.
        set_by = self._pinned.sum() + (self._can_rise & self._can_fall).sum()
        if (set_by == len(self._point) and not self._sloped) or self._beyond_saving():
            return None
        if self._face is None or self._face.is_point:
            return None
        mended = self._at(self._face.best(None, self._effort))
        if mended is not None and not _loses(mended):
            return mended
        # Only where a price is, or could be, beyond its limit does it matter which prices guide.
        guide = self.centred if self._endless.any() else mended
        return None if guide is None else self._without_loss(guide, nearest=False)

    def nearest_to_middle(self) -> Outcome:
        """With the prices to publish, for an outcome whose own prices are valid."""
        centred = self.centred
        if centred is not None and not _loses(centred):
            return centred
        for guide in (centred, self._outcome):
            if guide is not None and (found := self._without_loss(guide, nearest=True)) is not None:
                return found
        raise SolverFailed("no prices nearer to the middle were found, though some are valid")

    @cached_property
    def centred(self) -> Outcome | None:
        """With the prices of rule 7, whoever loses at them."""
        return None if self._face is None else self._at(self._preferred(self._face))

    @cached_property
    def _endless(self) -> Flags:
        """By slot: its own curves do not keep its price within the limits."""
        market, short = self._market, self._market.cells.length == 1
        ends = (
            np.bincount(market.cell_rows[short], np.isfinite(end[short]), len(self._point))
            for end in (self._low, self._high)
        )
        endless: Flags = (np.minimum(*ends)[market.zone_rows] == 0) & np.tile(
            np.isfinite(market.price_max), market.periods
        )
        return endless

    def _beyond_saving(self) -> bool:
        """Whether a block loses even at the best prices that its own zone's curves allow."""
        market, known, short = self._market, self._outcome.choice.known, self._market.cells.length == 1
        if len(known.steps):
            return False
        low, high = np.full((2, len(self._point)), [[-np.inf], [np.inf]])
        np.maximum.at(low, market.cell_rows[short], self._low[short])
        np.minimum.at(high, market.cell_rows[short], self._high[short])
        lows, highs = (
            market.published(end[market.zone_rows].reshape(market.periods, -1)).T for end in (low, high)
        )
        weights, blocks = known.no_loss_weights(self._outcome.choice.ratios)
        profile, zone = weights @ known.profile, known.zone[blocks]
        best = (profile * np.where(profile > 0, highs[zone], lows[zone])).sum(axis=1)
        return bool((best < weights @ known.cost - 2 * EUR_PER_MWH).any())

    def endless_moves(self, held: Ints) -> Face:
        """The ways in which prices could move without end, with these balances' prices held."""
        fixed = sparse.eye_array(len(self._point), format="csr")[held]
        # An idle lossy link keeps the prices at its ends together, whichever sign they have.
        together = self._earns[self._idle[:, 0]] - self._earns[self._idle[:, 1]]
        rows, room = self._inequalities()
        return self._spanned(fixed, together).limited(rows, np.where(np.isfinite(room), 0.0, np.inf))

    @cached_property
    def _earns(self) -> sparse.csr_array:
        """What each flow earns for each of the prices."""
        return sparse.hstack([self._market.balance.T, -self._market.limits[self._binding].T], format="csr")

    def _spanned(self, *more: sparse.csr_array) -> Face:
        market, means = self._market, widened(self._market.means, len(self._point))
        balances = np.arange(len(self._outcome.trade.prices)) // market.height
        held = [means[self._pinned], self._earns[self._can_rise & self._can_fall], *more]
        period = np.concatenate([balances, market.limit_period[self._binding]])
        return Face.around(self._point, sparse.vstack(held, format="csr"), period, self._effort)

    def _inequalities(self) -> tuple[sparse.csr_array, Floats]:
        """Each cell stays content, no flow gains by leaving its bound, and no shadow price is negative."""
        point, prices, margins = self._point, len(self._outcome.trade.prices), self._margins
        means, shadows = (
            widened(self._market.means, len(point)),
            sparse.eye_array(len(self._binding), len(point), k=prices),
        )
        empty, full = self._can_rise & ~self._can_fall, self._can_fall & ~self._can_rise
        rows = [means, -means, self._earns[empty], -self._earns[full], -shadows]
        room = [
            self._high - means @ point,
            means @ point - self._low,
            -margins[empty],
            margins[full],
            point[prices:],
        ]
        return sparse.vstack(rows, format="csr"), np.concatenate(room).clip(0)

    @cached_property
    def _face(self) -> Face | None:
        face = self._spanned()
        if face.is_point:
            return None if self._one_sided.any() else face
        face = face.limited(*self._inequalities())
        return self._with_idle_links(face, self._earns) if len(self._idle) else face

    def _with_idle_links(self, face: Face, earns: sparse.csr_array) -> Face | None:
        """A lossy link may stand idle if neither direction pays, or if both do."""

        def narrowed(face: Face, links: Flags, pays: bool, *, already: bool = False) -> Face:
            columns = self._idle[links].ravel()
            room = self._margins[columns] - PAYS if pays else -self._margins[columns]
            return face.limited(
                -earns[columns] if pays else earns[columns], room.clip(0) if already else room
            )

        # Both can pay only at negative prices, and then prices alone do not settle which case holds.
        self.conclusive &= not face.moves(earns[self._idle.ravel()]).nnz
        face = narrowed(face, self._neither_pays, False, already=True)
        face = narrowed(face, ~self._neither_pays & ~self._one_sided, True, already=True)
        # The sum of the two margins says which case is the likely one.
        burns = self._margins[self._idle].sum(axis=1) > 0
        likely = narrowed(narrowed(face, self._one_sided & burns, True), self._one_sided & ~burns, False)
        if not self._one_sided.any() or likely.best(None, self._effort) is not None:
            return likely
        for link in np.flatnonzero(self._one_sided).tolist():
            modes = (narrowed(face, np.arange(len(self._idle)) == link, pays) for pays in (False, True))
            found = next((mode for mode in modes if mode.best(None, self._effort) is not None), None)
            if found is None:
                return None
            face = found
        return face

    def _without_loss(self, guide: Outcome, *, nearest: bool) -> Outcome | None:
        """No-loss conditions join the periods. A price that `guide` puts beyond a limit stays beyond it."""
        market, face = self._market, self._face
        if face is None:
            return None
        conditions, least = self._no_loss_conditions()
        counted = np.unique(conditions.indices)
        self.conclusive &= not self._endless[counted].any()
        low, high = (np.tile(limit, market.periods) for limit in (market.price_min, market.price_max))
        guided, now = guide.trade.prices[market.zone_rows], self._point[market.zone_rows]
        over, under = guided > high + EUR_PER_MWH, guided < low - EUR_PER_MWH
        published = np.where(over, high, np.where(under, low, now))
        slots = sparse.eye_array(len(self._point), format="csr")[market.zone_rows]
        following = sparse.diags_array((~(over | under)).astype(float)) @ slots
        lower = np.where(over, high, np.where(under, -np.inf, low))
        upper = np.where(under, low, np.where(over, np.inf, high))
        face = face.limited(
            sparse.vstack([-conditions @ following, slots[counted], -slots[counted]], format="csr"),
            np.concatenate(
                [
                    conditions @ published - least + EUR_PER_MWH / 1000,
                    (upper - now)[counted],
                    (now - lower)[counted],
                ]
            ),
        )
        found = self._at(self._preferred(face) if nearest else face.best(None, self._effort))
        return None if found is None or _loses(found) else found

    def _no_loss_conditions(self) -> tuple[sparse.csr_array, Floats]:
        """Rows that, times the published prices by slot, must reach these EUR/MWh."""
        market, choice = self._market, self._outcome.choice
        steps = choice.known.steps
        cell = market.step_cell[steps.period, steps.book]
        filled = np.where(steps.quantity > 0, steps.price <= self._low[cell], steps.price >= self._high[cell])
        profile, cost = choice.known.with_steps(np.where(filled, steps.quantity, 0.0))
        weights, _ = choice.known.no_loss_weights(choice.ratios)
        cells, sign, last = self._outcome.longer_margins()
        # The solver's tolerance may have left a longer order just short at the uncut prices too.
        least = np.minimum(sign * last, sign * market.cell_prices(self._outcome.trade)[cells])
        blocks = sparse.csr_array(weights) @ choice.known.by_slot(profile).T
        longer = sparse.diags_array(sign) @ market.means[cells][:, market.zone_rows]
        return sparse.vstack([blocks, longer], format="csr"), np.concatenate([weights @ cost, least])

    def _preferred(self, face: Face) -> Floats | None:
        if face.is_point:
            return face.best(None, self._effort)
        market, effort, prices = self._market, self._effort, len(self._outcome.trade.prices)
        booked = market.zone_rows.reshape(market.periods, -1)[:, np.isfinite(market.price_max)]
        target, is_booked, is_shadow = np.zeros((3, len(face.point)))
        target[market.zone_rows] = middles(market, self._low, self._high)
        is_booked[booked], is_shadow[prices:] = 1, 1

        def by_the_rules(polytope: Polytope, own: Ints) -> Polytope:
            return polytope.nearest(target[own], is_booked[own], effort)

        def beyond_them(polytope: Polytope, own: Ints) -> Floats:
            """The least shadow prices, then zones without a book near to the others."""
            polytope = by_the_rules(polytope, own).nearest(np.zeros(len(own)), is_shadow[own], effort)
            return polytope.nearest(others[own], np.ones(len(own)), effort).point

        point = face.best(lambda polytope, own: by_the_rules(polytope, own).point, effort)
        if point is None or is_booked[face.basis.indices].all():
            return point
        others = np.zeros(len(point))
        others[:prices] = np.repeat(point[booked].sum(axis=1) / max(booked.shape[1], 1), market.height)
        return face.best(beyond_them, effort)

    def _at(self, point: Floats | None) -> Outcome | None:
        if point is None:
            return None
        trade = self._outcome.trade
        shadow_prices = trade.shadow_prices.copy()
        shadow_prices[self._binding] = point[len(trade.prices) :].clip(0)
        trade = replace(trade, prices=point[: len(trade.prices)], shadow_prices=shadow_prices)
        return replace(self._outcome, trade=trade)


def _loses(outcome: Outcome) -> bool:
    market, choice = outcome.market, outcome.choice
    losses = choice.known.losses(choice.ratios, market.published(market.zone_prices(outcome.trade)))
    return bool(losses.any() or len(outcome.losing_longer()))
