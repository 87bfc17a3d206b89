"""Rule 7 for quantities: of all trades that the same prices support, the fairest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._blocks import Choice
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._polytope import Polytope, null_space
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
    size: Floats
    kind: Ints

    @classmethod
    def joined(cls, parts: list["_Tied"]) -> "_Tied":
        return cls(
            *(np.concatenate(values) for values in zip(*(vars(part).values() for part in parts), strict=True))
        )


class _PeriodTies:
    """The steps at the price and the flows that earn nothing, and the rows that hold them."""

    def __init__(self, market: Market, trade: Trade, period: int, pieces: Ints, flows: Flags) -> None:
        curves, network, own = market.curves, market.networks[period], market.in_period(trade, period)
        self.period, self._cells = period, curves.cell_of[pieces]
        zones, columns = self._cells % market.zones, np.flatnonzero(flows)
        self._columns = columns + market.flow_starts[period]
        buys, quantity = curves.purchase[pieces], curves.quantity[pieces]
        self._sign = np.where(buys, -1.0, 1.0)
        used = np.clip(trade.export[self._cells] - curves.export[pieces], 0, quantity)
        taking = curves.price[pieces] == np.where(buys, market.price_max[zones], market.price_min[zones])
        lower, upper = network.lower[columns], network.upper[columns]
        self.tied = _Tied(
            value=np.concatenate([np.where(buys, quantity - used, used), own.flows[columns]]),
            lower=np.concatenate([np.zeros(len(pieces)), lower]),
            upper=np.concatenate([quantity, upper]),
            size=np.concatenate([quantity, np.maximum(upper, -lower)]),
            kind=np.concatenate(
                [np.where(taking, _PRICE_TAKER, _ORDER), _flow_kinds(market, len(flows))[columns]]
            ),
        )
        supplies = np.zeros((len(network.balance), len(pieces)))
        supplies[zones, np.arange(len(pieces))] = self._sign
        limits = np.hstack([np.zeros((len(network.limits), len(pieces))), network.limits[:, columns]])
        priced = own.shadow_prices > _TIED
        self.equalities = np.vstack([np.hstack([supplies, network.balance[:, columns]]), limits[priced]])
        self.limits = limits[~priced]
        self.room = (network.margins - network.limits @ own.flows)[~priced].clip(0)
        self.basis = null_space(self.equalities)

    def write(self, value: Floats, export: Floats, flows: Floats) -> None:
        steps = len(self._cells)
        np.add.at(export, self._cells, self._sign * (value - self.tied.value)[:steps])
        flows[self._columns] = value[steps:]


def _flow_kinds(market: Market, count: int) -> Ints:
    layout = market.layout
    kinds = np.where(np.arange(count) < layout.width, _TRANSPORT, _BID)
    kinds[list(layout.share.values())] = _SHARE
    for positions in layout.positions.values():
        kinds[positions] = _POSITION
    return kinds


def break_ties(market: Market, choice: Choice, trade: Trade, effort: Effort) -> tuple[Choice, Trade]:
    margins = market.flow_margins(trade)
    movable = (np.abs(margins) <= _TIED) & (market.upper > market.lower)
    forward, backward = market.lossy_links
    # Where one direction of a lossy link pays, the other keeps its flow, since that is what shuts it.
    pays = np.maximum(margins[forward], margins[backward]) > _TIED
    movable[forward[pays]] = movable[backward[pays]] = False
    while True:
        fair_choice, fair = _fairest(market, choice, trade, movable, effort)
        burning = market.burning(fair)
        if not burning.any():
            return fair_choice, fair
        ran, runs = (flows[forward] - flows[backward] for flows in (trade.flows, fair.flows))
        ahead = np.where(np.abs(ran) > MW, ran, runs) >= 0
        movable[np.where(ahead, backward, forward)[burning]] = False


def fairness(market: Market, choice: Choice, trade: Trade) -> tuple[float, ...]:
    """Ranks results of equal welfare: the least uneven curtailment, the most volume, the evenest shares."""
    curves = market.curves
    steps = (curves.quantity > 0) & (curves.slope == 0)
    used, quantity, buys = curves.fill(trade.export)[steps], curves.quantity[steps], curves.purchase[steps]
    zones = curves.cell_of[steps] % market.zones
    accepted = np.where(buys, quantity - used, used)
    taking = curves.price[steps] == np.where(buys, market.price_max[zones], market.price_min[zones])
    curtailment = ((quantity - accepted) ** 2 / quantity)[taking].sum()
    volume = accepted.sum() + choice.ratios @ choice.known.volume
    unevenness = (accepted**2 / quantity).sum() + choice.ratios**2 @ choice.known.volume
    return tuple(round(float(measure), 4) for measure in (-curtailment, volume, -unevenness))


def _fairest(
    market: Market, choice: Choice, trade: Trade, movable: Flags, effort: Effort
) -> tuple[Choice, Trade]:
    curves, known = market.curves, choice.known
    at_price = np.abs(curves.price - trade.prices[market.zone_rows][curves.cell_of]) <= _TIED
    pieces = np.flatnonzero(at_price & (curves.slope == 0))
    by_period = np.split(pieces, pieces.searchsorted(curves.starts[market.zones : -1 : market.zones]))
    flows_by_period = np.split(movable, market.flow_starts[1:-1])
    periods = [_PeriodTies(market, trade, t, by_period[t], flows_by_period[t]) for t in range(market.periods)]
    export, flows, ratios = trade.export.copy(), trade.flows.copy(), choice.ratios.copy()

    prices = market.zone_prices(trade)
    unmoved = np.maximum(*(np.abs(known.surplus(p)) for p in (prices, market.published(prices))))
    divisible = known.lone & (known.min_ratio < 1) & (ratios >= known.min_ratio)
    blocks = np.flatnonzero(divisible & (unmoved <= _TIED * known.volume))
    spanned = [period for period in periods if known.profile[blocks, period.period].any()]
    if len(blocks) and (joint := _with_blocks(choice, blocks, spanned, effort)) is not None:
        *values, volumes = np.split(joint, np.cumsum([len(period.tied.value) for period in spanned]))
        ratios[blocks] = np.clip((volumes / known.volume[blocks]).round(12), known.min_ratio[blocks], 1)
        for period, value in zip(spanned, values, strict=True):
            period.write(value, export, flows)
        periods = [period for period in periods if period not in spanned]
    for period in periods:
        if period.basis.size:
            face = Polytope.spanned(period.tied.value, period.basis).limited(period.limits, period.room)
            period.write(_prefer(face, period.tied, effort), export, flows)
    return replace(choice, ratios=ratios), replace(trade, export=export, flows=flows)


def _with_blocks(choice: Choice, blocks: Ints, periods: list[_PeriodTies], effort: Effort) -> Floats | None:
    """Divisible blocks at the money join their periods into one tie. None if they cannot move."""
    known, volume = choice.known, choice.known.volume[blocks]
    responses, misses = [], []
    for period in periods:
        supplies = np.zeros((len(period.equalities), len(blocks)))
        supplies[known.zone[blocks], np.arange(len(blocks))] = known.profile[blocks, period.period] / volume
        responses.append(np.linalg.lstsq(period.equalities, -supplies, rcond=1e-10)[0])
        misses.append(period.equalities @ responses[-1] + supplies)
    moves = null_space(np.vstack(misses))
    if not moves.size:
        return None
    own = _Tied(
        choice.ratios[blocks] * volume,
        known.min_ratio[blocks] * volume,
        volume,
        volume,
        np.full(len(blocks), _ORDER),
    )
    tied = _Tied.joined([*(period.tied for period in periods), own])
    apart = block_diag(*(period.basis for period in periods), np.zeros((len(blocks), 0)))
    basis = np.linalg.qr(np.hstack([np.vstack([*responses, np.eye(len(blocks))]) @ moves, apart]))[0]
    face, first = Polytope.spanned(tied.value, basis), 0
    for period in periods:
        stop = first + len(period.tied.value)
        face = face.limited(np.pad(period.limits, ((0, 0), (first, len(basis) - stop))), period.room)
        first = stop
    return _prefer(face, tied, effort)


def _prefer(face: Polytope, tied: _Tied, effort: Effort) -> Floats:
    # The least sum of squares over size gives equal shares, wherever the network lets them be equal.
    evenly, nothing = 1 / tied.size.clip(_LEAST_WEIGHT_MW), np.zeros(len(tied.size))
    orders, bids = np.isin(tied.kind, (_ORDER, _PRICE_TAKER)), tied.kind == _BID
    face = face.bounded(tied.lower, tied.upper)
    face = face.nearest(tied.size, evenly * (tied.kind == _PRICE_TAKER), effort)
    face = face.furthest(orders.astype(float), effort).furthest(bids.astype(float), effort)
    face = face.nearest(nothing, evenly * (orders | bids), effort)
    # Beyond the rules: use the flow-based domain where it serves, and send nothing in circles.
    face = face.furthest((tied.kind == _SHARE).astype(float), effort)
    face = face.nearest(nothing, evenly * (tied.kind == _TRANSPORT), effort)
    return np.clip(face.point, tied.lower, tied.upper)
