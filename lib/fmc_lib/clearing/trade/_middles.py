"""Rule 7: the middle of the range that each zone's curve orders leave open."""

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade._market import ONE_PERIOD, Market


def middles(market: Market, cell_low: Floats, cell_high: Floats) -> Floats:
    """By slot, from the prices at which each cell is content. A zone without a book gets 0."""
    cells, slot = market.cells, market.cells.period * market.zones + market.cell_zone
    floor, ceiling = (
        np.tile(np.nan_to_num(limit, posinf=0, neginf=0), market.periods)
        for limit in (market.price_min, market.price_max)
    )
    own_low, own_high, short = floor.copy(), ceiling.copy(), cells.kind == ONE_PERIOD
    np.maximum.at(own_low, slot[short], cell_low[short])
    np.minimum.at(own_high, slot[short], cell_high[short])
    low, high, unbounded = own_low.copy(), own_high.copy(), (own_low == floor) & (own_high == ceiling)
    for length in np.unique(cells.length[market.longer]).tolist():
        longer = np.flatnonzero(cells.length == length)
        slots = slot[longer, None] + market.zones * np.arange(length)
        for end, narrow, mean, others in (
            (low, np.maximum, cell_low, own_high),
            (high, np.minimum, cell_high, own_low),
        ):
            # A longer order bounds the mean, and so one price by as much as the others cannot make up. Where
            # nothing else bounds them, the periods are taken to move together, as in a market of longer ones.
            rest = others[slots].sum(axis=1, keepdims=True) - others[slots]
            bound = np.where(unbounded[slots], mean[longer, None], length * mean[longer, None] - rest)
            narrow.at(end, slots, bound)
    middle: Floats = (low.clip(floor, ceiling) + high.clip(floor, ceiling)) / 2
    return middle
