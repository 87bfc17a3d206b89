"""Rule 7 for quantities: of all trades that the same prices support, the fairest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fmc_lib.arrays import Floats, Ints
from fmc_lib.clearing.trade._face import Face, widened
from fmc_lib.clearing.trade._market import Market
from fmc_lib.clearing.trade._outcome import Outcome
from fmc_lib.clearing.trade._polytope import Polytope
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW
from fmc_lib.solver import Effort

_TIED = EUR_PER_MWH / 2
_ORDER, _PRICE_TAKER, _BID, _SHARE, _TRANSPORT, _POSITION = range(6)
# Tiny quantities would make the weights too uneven to solve with.
_LEAST_WEIGHT_MW = 1e-3


@dataclass(frozen=True)
class _Tied:
    """Quantities that can change at no cost in welfare. An order's quantity is what is accepted of it."""

    value: Floats
    lower: Floats
    upper: Floats
    length: Floats  # in periods
    kind: Ints
    period: Ints

    @classmethod
    def joined(cls, parts: list["_Tied"]) -> "_Tied":
        return cls(
            *(np.concatenate(values) for values in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def __getitem__(self, own: Ints) -> "_Tied":
        return _Tied(*(values[own] for values in vars(self).values()))


def break_ties(outcome: Outcome, effort: Effort) -> Outcome:
    market, trade = outcome.market, outcome.trade
    margins = market.flow_margins(trade)
    movable = (np.abs(margins) <= _TIED) & (market.upper > market.lower)
    forward, backward = market.lossy_links
    # Where one direction of a lossy link pays, the other keeps its flow, since that is what shuts it.
    pays = np.maximum(margins[forward], margins[backward]) > _TIED
    movable[forward[pays]] = movable[backward[pays]] = False
    while True:
        fair = _fairest(outcome, np.flatnonzero(movable), effort)
        burning = market.burning(fair.trade)
        if not burning.any():
            return fair
        ran, runs = (flows[forward] - flows[backward] for flows in (trade.flows, fair.trade.flows))
        ahead = np.where(np.abs(ran) > MW, ran, runs) >= 0
        movable[np.where(ahead, backward, forward)[burning]] = False


def fairness(outcome: Outcome) -> tuple[float, ...]:
    """Ranks results of equal welfare: the least uneven curtailment, the most volume, the evenest shares."""
    curves, choice = outcome.market.curves, outcome.choice
    steps = _orders(outcome, np.flatnonzero((curves.quantity > 0) & (curves.slope == 0)))
    accepted, evenly, blocks = (
        steps.value,
        steps.length / steps.upper,
        np.abs(choice.known.profile).sum(axis=1),
    )
    curtailment = ((steps.upper - accepted) ** 2 * evenly)[steps.kind == _PRICE_TAKER].sum()
    volume = accepted @ steps.length + choice.ratios @ blocks
    unevenness = accepted**2 @ evenly + choice.ratios**2 @ blocks
    return tuple(round(float(measure), 4) for measure in (-curtailment, volume, -unevenness))


def _fairest(outcome: Outcome, columns: Ints, effort: Effort) -> Outcome:
    market, choice, trade, known = outcome.market, outcome.choice, outcome.trade, outcome.choice.known
    pieces, blocks = _pieces_at_the_price(outcome), _blocks_at_the_money(outcome)
    cells, sign = market.curves.cell_of[pieces], np.where(market.curves.purchase[pieces], -1.0, 1.0)
    volume, first = known.volume[blocks], (known.profile[blocks] != 0).argmax(axis=1)
    least, most = (ends[blocks] for ends in known.stretch(np.where(known.min_ratio > 0, choice.ratios, 1.0)))
    as_orders = np.ones(len(blocks)), np.full(len(blocks), _ORDER), first
    flows = _Tied(
        trade.flows,
        market.lower,
        market.upper,
        np.ones(len(market.cost)),
        _flow_kinds(market),
        market.flow_period,
    )
    tied = _Tied.joined(
        [
            flows[columns],
            _orders(outcome, pieces),
            _Tied(choice.ratios[blocks] * volume, least * volume, most * volume, *as_orders),
        ]
    )
    into_balances = sparse.eye_array(len(trade.prices), format="csc")[:, market.zone_rows]
    balances = [
        market.balance[:, columns],
        market.supplies[:, cells] @ sparse.diags_array(sign),
        into_balances @ known.export[:, blocks] @ sparse.diags_array(1 / volume),
    ]
    limits, priced = widened(market.limits[:, columns], len(tied.value)), trade.shadow_prices > _TIED
    equalities = sparse.vstack([sparse.hstack(balances), limits[priced]], format="csr")
    face = Face.around(tied.value, equalities, tied.period, effort)
    if face.is_point:
        return outcome
    room = np.where(priced, np.inf, (market.margins - market.limits @ trade.flows).clip(0))
    face = face.bounded(tied.lower, tied.upper).limited(limits, room)
    fair = face.best(lambda polytope, own: _prefer(polytope, tied[own], effort), effort)
    assert fair is not None  # The face holds its own point.
    fair = np.where(fair == tied.value, fair, fair.clip(tied.lower, tied.upper))
    carried, accepted, volumes = np.split(fair, [len(columns), len(columns) + len(pieces)])
    export, fair_flows, ratios = trade.export.copy(), trade.flows.copy(), choice.ratios.copy()
    np.add.at(export, cells, sign * (accepted - tied.value[len(columns) :][: len(pieces)]))
    fair_flows[columns] = carried
    ratios[blocks] = np.clip((volumes / volume).round(12), least, most)
    return replace(
        outcome, choice=replace(choice, ratios=ratios), trade=replace(trade, export=export, flows=fair_flows)
    )


def _pieces_at_the_price(outcome: Outcome) -> Ints:
    market, curves = outcome.market, outcome.market.curves
    uncut, published = market.cell_prices(outcome.trade), market.published_cell_prices(outcome.trade)
    pieces = np.flatnonzero(np.abs(curves.price - uncut[curves.cell_of]) <= _TIED)
    pieces = pieces[curves.slope[pieces] == 0]
    # More of a longer order is no gain if it loses at the published prices.
    loss = np.where(curves.purchase[pieces], -1, 1) * (uncut - published)[curves.cell_of[pieces]]
    harmless: Ints = pieces[loss <= EUR_PER_MWH]
    return harmless


def _blocks_at_the_money(outcome: Outcome) -> Ints:
    known, prices = outcome.choice.known, outcome.market.zone_prices(outcome.trade)
    unmoved = np.maximum(*(np.abs(known.surplus(p)) for p in (prices, outcome.market.published(prices))))
    divisible = known.lone & (known.min_ratio < 1) & ((outcome.choice.ratios > 0) | (known.min_ratio == 0))
    return np.flatnonzero(divisible & (unmoved <= _TIED * known.volume))


def _orders(outcome: Outcome, pieces: Ints) -> _Tied:
    market, curves = outcome.market, outcome.market.curves
    cells, buys, quantity = curves.cell_of[pieces], curves.purchase[pieces], curves.quantity[pieces]
    used, zones = (
        np.clip(outcome.trade.export[cells] - curves.export[pieces], 0, quantity),
        market.cell_zone[cells],
    )
    taking = curves.price[pieces] == np.where(buys, market.price_max[zones], market.price_min[zones])
    return _Tied(
        value=np.where(buys, quantity - used, used),
        lower=np.zeros(len(pieces)),
        upper=quantity,
        length=market.cells.length[cells].astype(float),
        kind=np.where(taking, _PRICE_TAKER, _ORDER),
        period=market.cells.period[cells],
    )


def _flow_kinds(market: Market) -> Ints:
    layout = market.layout
    kinds = np.append(np.full(layout.width, _TRANSPORT), _BID)
    kinds[list(layout.share.values())] = _SHARE
    for positions in layout.positions.values():
        kinds[positions] = _POSITION
    place = np.arange(len(market.cost)) - market.flow_starts[market.flow_period]
    return kinds.take(place.clip(max=layout.width))


def _prefer(face: Polytope, tied: _Tied, effort: Effort) -> Floats:
    # The least sum of squares over size gives equal shares, wherever the network lets them be equal.
    size, nothing = np.maximum(tied.upper, -tied.lower), np.zeros(len(tied.value))
    evenly = tied.length / size.clip(_LEAST_WEIGHT_MW)
    orders, bids = tied.kind <= _PRICE_TAKER, tied.kind == _BID
    face = face.nearest(size, evenly * (tied.kind == _PRICE_TAKER), effort)
    face = face.furthest(orders * tied.length, effort).furthest(bids.astype(float), effort)
    face = face.nearest(nothing, evenly * (orders | bids), effort)
    # Beyond the rules: use the flow-based domain where it serves, and send nothing in circles.
    face = face.furthest((tied.kind == _SHARE).astype(float), effort)
    return face.nearest(nothing, evenly * (tied.kind == _TRANSPORT), effort).point
