"""The coordinator's own part of rules 1 to 4: balances, the domain, prices, links and bids."""

from collections.abc import Iterator

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._outcome import Outcome

# Well inside the last published digit of a quantity and of a price.
_MW, _EUR_PER_MWH = 1e-3, 1e-3


def faults(outcome: Outcome) -> list[str]:
    return [
        f"{fault} in period {', '.join(str(period + 1) for period in np.unique(periods[~holds])[:10])}"
        for fault, periods, holds in _rules(outcome.market, outcome.trade, outcome.choice.held.export.ravel())
        if not holds.all()
    ]


def _rules(market: Market, trade: Trade, block_export: Floats) -> Iterator[tuple[str, Ints, Flags]]:
    flows, imbalance = trade.flows, market.imbalance(trade, block_export)
    row_period = np.repeat(np.arange(market.periods), len(imbalance) // market.periods)
    yield "a zone or region is out of balance", row_period, np.abs(imbalance) <= _MW

    room = market.margins - market.limits @ flows
    yield "the domain is exceeded", market.limit_period, room >= -_MW
    binds = (trade.shadow_prices >= 0) & ((room <= _MW) | (trade.shadow_prices <= _EUR_PER_MWH))
    yield "a shadow price does not fit its constraint", market.limit_period, binds
    yield (
        "a flow is outside its range",
        market.flow_period,
        (flows >= market.lower - _MW) & (flows <= market.upper + _MW),
    )

    forward, backward = market.lossy_links
    yield (
        "a link runs both ways",
        market.flow_period[forward],
        np.minimum(flows[forward], flows[backward]) <= _MW,
    )
    margins = market.flow_margins(trade)
    shut = np.zeros(len(flows), dtype=bool)
    for one, other in ((forward, backward), (backward, forward)):
        shut[one] = (flows[one] <= _MW) & ((flows[other] > _MW) | (margins[other] > 0))
    filled = (margins <= _EUR_PER_MWH) | (flows >= market.upper - _MW) | shut
    rejected = (margins >= -_EUR_PER_MWH) | (flows <= market.lower + _MW)
    yield "a flow or bid does not follow the prices", market.flow_period, filled & rejected

    low, high = market.curves.price_range(trade.export, _MW)
    prices = market.cell_prices(trade)
    yield (
        "a price is off its curve",
        market.cells.period,
        (prices >= low - _EUR_PER_MWH) & (prices <= high + _EUR_PER_MWH),
    )
