"""From the best trade for a choice of blocks to a valid outcome, if there is one.

A longer order follows the uncut prices, and is paid the published ones. Where no prices let it do so without
a loss, its curve is cut short and the trade is found again.
"""

from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.trade._market import LONGER_SALES
from fmc_lib.clearing.trade._model import EXACT
from fmc_lib.clearing.trade._outcome import Outcome
from fmc_lib.clearing.trade._periods import PeriodModels
from fmc_lib.clearing.trade._prices import OpenPrices
from fmc_lib.clearing.trade._steps import NO_STEPS
from fmc_lib.solver import Effort

# So many times, only the worse half of what loses is withheld, as that may be enough to save the rest.
_BY_HALVES = 12
# After so many, a curve that still loses is withheld whole.
_BY_PRICE = 24


@dataclass(frozen=True)
class Verdict:
    valid: Outcome | None
    final: bool  # that these blocks can do no better


def judged(outcome: Outcome, effort: Effort) -> Verdict:
    """Valid as far as the known blocks go."""
    cuts = 0
    while True:
        prices = OpenPrices(outcome, effort)
        if (valid := prices.any_valid()) is not None:
            return Verdict(valid, not cuts)
        centred = prices.centred if len(outcome.market.longer) else None
        if centred is None or not len(centred.losing_longer()):
            return Verdict(None, prices.conclusive and not cuts)
        outcome = _withheld(centred, cuts)
        held = replace(outcome.choice.held, steps=NO_STEPS)
        trade = PeriodModels(outcome.market, effort, outcome.trade).trade(held, EXACT)
        if trade is None:
            return Verdict(None, False)
        outcome, cuts = replace(outcome, trade=trade), cuts + 1


def _withheld(outcome: Outcome, cuts: int) -> Outcome:
    market, cells = outcome.market, outcome.losing_longer()
    curves, sells = market.curves, market.cells.kind[cells] == LONGER_SALES
    published = market.published_cell_prices(outcome.trade)[cells]
    # Sales at exactly that price may stay, and so may purchases.
    edge = curves.export_at(cells, np.where(sells, np.nextafter(published, np.inf), published))
    if cuts < _BY_HALVES:
        half = (edge + outcome.trade.export[cells]) / 2
        piece = curves.piece_at(cells, half)
        corner = curves.export[piece] + np.where(sells, 0, curves.quantity[piece])
        edge = np.where(curves.slope[piece] > 0, half, corner)
    elif cuts >= _BY_PRICE:
        edge = np.zeros(len(cells))
    least, most = np.where(sells, 0, edge), np.where(sells, edge, 0)
    shorter = market.with_curves(cells, curves.between(cells, least, most))
    return replace(outcome, market=shorter, withheld=outcome.withheld | set(cells.tolist()))
