"""The best trade over the curves and the domain, and its prices (M3.4). Read `_tolerances` and `_errors`;
`_curves`, `_steps`, `_network`, `_market` and `_blocks` for what is known; `_chords`, `_step_columns`,
`_model`, `_slopes`, `_periods` and `_directions` for the trade; `_outcome`; `_polytope`, `_face`, `_middles`,
`_prices` and `_ties` for the choice among equals; `_withholding` for making an outcome valid; `_response` for
how prices would move; `_unset` for those that no order bounds; and `_checks` and `_infeasibility` for what is
wrong with one."""

from fmc_lib.clearing.trade._blocks import Choice, KnownBlocks
from fmc_lib.clearing.trade._checks import faults
from fmc_lib.clearing.trade._curves import Curves
from fmc_lib.clearing.trade._directions import run_one_way
from fmc_lib.clearing.trade._errors import ClearingFailed, ImpossibleDomain, SchedulesDiffer
from fmc_lib.clearing.trade._infeasibility import beyond_all_blocks, without_blocks
from fmc_lib.clearing.trade._market import ONE_PERIOD, STEPS, BookId, Market, Trade
from fmc_lib.clearing.trade._model import EXACT, Solution, TradeModel
from fmc_lib.clearing.trade._outcome import Outcome
from fmc_lib.clearing.trade._periods import PeriodModels
from fmc_lib.clearing.trade._prices import OpenPrices
from fmc_lib.clearing.trade._response import price_response
from fmc_lib.clearing.trade._steps import ComplexSteps
from fmc_lib.clearing.trade._ties import break_ties, fairness
from fmc_lib.clearing.trade._tolerances import MW, RATIO
from fmc_lib.clearing.trade._unset import unset_prices
from fmc_lib.clearing.trade._withholding import Verdict, judged

__all__ = [
    "EXACT",
    "MW",
    "ONE_PERIOD",
    "RATIO",
    "STEPS",
    "BookId",
    "Choice",
    "ClearingFailed",
    "ComplexSteps",
    "Curves",
    "ImpossibleDomain",
    "KnownBlocks",
    "Market",
    "OpenPrices",
    "Outcome",
    "PeriodModels",
    "SchedulesDiffer",
    "Solution",
    "Trade",
    "TradeModel",
    "Verdict",
    "beyond_all_blocks",
    "break_ties",
    "fairness",
    "faults",
    "judged",
    "price_response",
    "run_one_way",
    "unset_prices",
    "without_blocks",
]
