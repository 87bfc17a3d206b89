"""M3.8 and M3.9: a trade in the terms of the published result."""

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade import Market, Trade
from fmc_schemas import LongTermMix, RegionResult, ShadowPrice


def tidy(values: Floats) -> Floats:
    """Clear away floating-point dust, which would tip a later rounding of 34.995 or of 0."""
    tidied: Floats = np.round(values, 10) + 0.0
    return tidied


def by_zone(market: Market, values: Floats) -> dict[str, list[float]]:
    return dict(zip(market.layout.zones, values.reshape(market.periods, -1).T.tolist(), strict=True))


def net_positions(market: Market, trade: Trade, net_export: Floats) -> Floats:
    """Period by zone: what its orders export, and its price-difference transfers."""
    positions, first_bid = net_export.reshape(market.periods, market.zones).copy(), market.layout.width
    for period, network in enumerate(market.networks):
        transfers = market.in_period(trade, period).flows[first_bid:]
        positions[period] += network.balance[: market.zones, first_bid:] @ transfers
    return tidy(positions)


def accepted_bids(market: Market, trade: Trade) -> dict[str, float]:
    return {
        bid.id: amount
        for period, network in enumerate(market.networks)
        for bid, amount in zip(
            network.bids,
            tidy(market.in_period(trade, period).flows[market.layout.width :]).tolist(),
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


def regions(market: Market, trade: Trade) -> dict[str, RegionResult]:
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
        flows = tidy(trade.flows[starts[:, None] + layout.long_term[region]])
        return [
            LongTermMix(share=share, flows=own)
            for share, own in zip(shares.tolist(), flows.tolist(), strict=True)
        ]

    references = tidy(trade.prices.reshape(market.periods, -1)[:, market.zones :].T)
    return {
        region.id: RegionResult(
            reference_prices=reference.tolist(),
            shadow_prices=shadow_prices[region.id],
            lta=mixes(region.id) if region.lta else None,
        )
        for region, reference in zip(layout.regions, references, strict=True)
    }
