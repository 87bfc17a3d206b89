"""The best trade over the curves and the domain, and its prices (M3.4), without HTTP or SQL. Read
`_tolerances` and `_errors`; `_curves`, `_network`, `_blocks` and `_market` for what is known; `_chords`,
`_model`, `_slopes`, `_periods` and `_directions` for the trade; `_polytope`, `_prices` and `_ties` for the
choice among equals; and `_checks` and `_infeasibility` for what is wrong with one."""

from fmc_lib.clearing.trade._blocks import Choice, KnownBlocks
from fmc_lib.clearing.trade._checks import faults
from fmc_lib.clearing.trade._curves import Curves
from fmc_lib.clearing.trade._directions import run_one_way
from fmc_lib.clearing.trade._errors import ClearingFailed, ImpossibleDomain, SchedulesDiffer
from fmc_lib.clearing.trade._infeasibility import beyond_all_blocks, without_blocks
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._model import EXACT, Solution, TradeModel
from fmc_lib.clearing.trade._periods import PeriodModels
from fmc_lib.clearing.trade._prices import OpenPrices
from fmc_lib.clearing.trade._ties import break_ties, fairness
from fmc_lib.clearing.trade._tolerances import RATIO

__all__ = [
    "EXACT",
    "RATIO",
    "Choice",
    "ClearingFailed",
    "Curves",
    "ImpossibleDomain",
    "KnownBlocks",
    "Market",
    "OpenPrices",
    "PeriodModels",
    "SchedulesDiffer",
    "Solution",
    "Trade",
    "TradeModel",
    "beyond_all_blocks",
    "break_ties",
    "fairness",
    "faults",
    "run_one_way",
    "without_blocks",
]
