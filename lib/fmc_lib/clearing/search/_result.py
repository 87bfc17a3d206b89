"""M3.8 and M3.9: a trade in the terms of the published result."""

from collections.abc import Mapping, Sequence

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.trade import MW, STEPS, BookId, Market, Outcome, Trade, unset_prices
from fmc_lib.domain import border_exchanges, region_positions
from fmc_lib.solver import Effort
from fmc_schemas import LimitPrices, LongTermMix, Network, RegionResult, ShadowPrice, ZoneCurves, ZoneOutcome

_Series = Mapping[str, Sequence[float]]


def tidy(values: Floats) -> Floats:
    """Clear away floating-point dust, which would tip a later rounding of 34.995 or of 0."""
    tidied: Floats = np.round(values, 10) + 0.0
    return tidied


def by_zone(market: Market, values: Floats) -> dict[str, list[float]]:
    return dict(zip(market.layout.zones, values.reshape(market.periods, -1).T.tolist(), strict=True))


def _exports(outcome: Outcome, cells: Flags) -> Floats:
    """Book by period."""
    market, own = outcome.market, outcome.market.cells
    exports = np.zeros((len(market.books), market.periods))
    for later in range(own.length.max(initial=1)):
        lasting = cells & (own.length > later)
        np.add.at(exports, (own.book[lasting], own.period[lasting] + later), outcome.trade.export[lasting])
    return exports


def unset_periods(outcome: Outcome, books: Mapping[BookId, ZoneCurves]) -> dict[str, list[int]]:
    market, choice = outcome.market, outcome.choice
    accepted = np.abs(choice.export) > MW
    np.logical_or.at(accepted, choice.known.book, (choice.known.profile != 0) & (choice.ratios > 0)[:, None])
    with_blocks = np.zeros((market.zones, market.periods), dtype=bool)
    for book, zone, own in zip(market.books, market.book_zone, accepted, strict=True):
        # Hidden sales and purchases that are both accepted may cancel, and then show in the cost alone.
        both_sides = np.minimum(books[book].block_sales, books[book].block_purchases) > 0
        with_blocks[zone] |= own | (both_sides & (abs(choice.hidden_cost) > MW))
    unset = unset_prices(outcome, with_blocks.T, Effort())
    return {
        z: (np.flatnonzero(own) + 1).tolist()
        for z, own in zip(market.layout.zones, unset.T, strict=True)
        if own.any()
    }


def book_outcomes(outcome: Outcome, unset: Mapping[BookId, list[int]]) -> dict[BookId, ZoneOutcome]:
    """M3.7"""
    market, cells = outcome.market, outcome.market.cells
    prices = tidy(market.zone_prices(outcome.trade)).T[market.book_zone]
    whole = _exports(outcome, cells.length > 0) + outcome.choice.export
    steps, parts = _exports(outcome, cells.kind == STEPS), {}
    for index, (book, choice) in enumerate(outcome.choice.messages().items()):
        longer = market.longer[cells.book[market.longer] == index]
        longer = longer[cells.number[longer].argsort()]
        parts[book] = ZoneOutcome(
            choice=choice,
            prices=prices[index].tolist(),
            net_export=whole[index].tolist(),
            longer_exports=outcome.trade.export[longer].tolist(),
            withheld=[number for number, cell in enumerate(longer.tolist()) if cell in outcome.withheld],
            step_export=steps[index].tolist() if steps[index].any() else [],
            unset_prices=unset.get(book, []),
        )
    return parts


def net_positions(outcome: Outcome) -> Floats:
    """Period by zone: what its orders export, and its price-difference transfers."""
    market, trade, first_bid = outcome.market, outcome.trade, outcome.market.layout.width
    positions = (market.supplies @ trade.export)[market.zone_rows].reshape(market.periods, market.zones)
    positions += outcome.choice.held.export
    for period, network in enumerate(market.networks):
        positions[period] += network.balance[: market.zones, first_bid:] @ _transfers(market, trade, period)
    return tidy(positions)


def _transfers(market: Market, trade: Trade, period: int) -> Floats:
    return trade.flows[market.flow_starts[period] + market.layout.width : market.flow_starts[period + 1]]


def exchange_positions(
    parts: Mapping[BookId, ZoneOutcome], absent: Sequence[BookId], periods: int
) -> dict[str, dict[str, list[float]]]:
    positions: dict[str, dict[str, list[float]]] = {}
    for book in sorted([*parts, *absent]):
        export = np.array(parts[book].net_export) if book in parts else np.zeros(periods)
        positions.setdefault(book.zone, {})[book.exchange] = tidy(export).tolist()
    return {zone: own for zone, own in positions.items() if len(own) > 1}


def limits(market: Market, trade: Trade) -> dict[str, LimitPrices]:
    prices = {name: np.zeros((2, market.periods)) for name in market.layout.limits}
    for period, network in enumerate(market.networks):
        for row, bound in enumerate(network.bounds, market.limit_starts[period + 1] - len(network.bounds)):
            prices[bound.limit][int(bound.ramp), period] += bound.sign * trade.shadow_prices[row]
    return {
        name: LimitPrices(level_prices=tidy(level).tolist(), ramp_prices=tidy(ramp).tolist())
        for name, (level, ramp) in prices.items()
    }


def accepted_bids(market: Market, trade: Trade) -> dict[str, float]:
    return {
        bid.id: amount
        for period, network in enumerate(market.networks)
        for bid, amount in zip(
            network.bids,
            tidy(_transfers(market, trade, period)).tolist(),
            strict=True,
        )
        if amount > 0
    }


def link_flows(market: Market, trade: Trade) -> dict[str, list[float]]:
    layout, starts = market.layout, market.flow_starts[:-1]
    return {
        link.id: tidy(trade.flows[starts + forward] - trade.flows[starts + backward]).tolist()
        for link, forward, backward in zip(layout.links, layout.forward, layout.backward, strict=True)
    }


def regions(market: Market, trade: Trade, positions: _Series, flows: _Series) -> dict[str, RegionResult]:
    layout, starts = market.layout, market.flow_starts[:-1]
    shadow_prices: dict[str, list[ShadowPrice]] = {region.id: [] for region in layout.regions}
    prices = tidy(trade.shadow_prices)
    for row in np.flatnonzero(prices).tolist():
        period = int(market.limit_period[row])
        names, own = market.networks[period].constraints, row - market.limit_starts[period]
        if own < len(names):
            shadow_prices[names[own][0]].append(
                ShadowPrice(id=names[own][1], period=period + 1, price=prices[row])
            )

    def mixes(region: str) -> list[LongTermMix]:
        shares = np.clip(trade.flows[starts + layout.share[region]], 0, 1) + 0.0
        long_term = tidy(trade.flows[starts[:, None] + layout.long_term[region]])
        return [
            LongTermMix(share=share, flows=own)
            for share, own in zip(shares.tolist(), long_term.tolist(), strict=True)
        ]

    inside = region_positions(Network.model_construct(links=layout.links), positions, flows)
    references = tidy(trade.prices.reshape(market.periods, -1)[:, market.zones :].T)
    return {
        region.id: RegionResult(
            reference_prices=reference.tolist(),
            shadow_prices=shadow_prices[region.id],
            lta=mixes(region.id) if region.lta else None,
            exchanges=border_exchanges(region, inside),
        )
        for region, reference in zip(layout.regions, references, strict=True)
    }
