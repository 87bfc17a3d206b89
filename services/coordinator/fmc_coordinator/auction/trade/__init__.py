"""TODO."""

from fmc_coordinator.auction.trade._blocks import Choice, KnownBlocks
from fmc_coordinator.auction.trade._checks import faults
from fmc_coordinator.auction.trade._curves import Curves
from fmc_coordinator.auction.trade._directions import run_one_way
from fmc_coordinator.auction.trade._errors import ClearingFailed, ImpossibleDomain, SchedulesDiffer
from fmc_coordinator.auction.trade._infeasibility import beyond_all_blocks, without_blocks
from fmc_coordinator.auction.trade._market import Market, Trade
from fmc_coordinator.auction.trade._model import EXACT, Solution, TradeModel
from fmc_coordinator.auction.trade._periods import PeriodModels
from fmc_coordinator.auction.trade._prices import OpenPrices
from fmc_coordinator.auction.trade._ties import break_ties, fairness
from fmc_coordinator.auction.trade._tolerances import RATIO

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
