"""The coordinator's market mathematics, which knows nothing of HTTP or SQL."""

from fmc_coordinator.auction.search._clearing import clear
from fmc_coordinator.auction.search._exchanges import Exchanges
from fmc_coordinator.auction.search._finish import Clearing
from fmc_coordinator.auction.search._progress import Course, Limits
from fmc_coordinator.auction.trade import ClearingFailed, SchedulesDiffer

__all__ = ["Clearing", "ClearingFailed", "Course", "Exchanges", "Limits", "SchedulesDiffer", "clear"]
