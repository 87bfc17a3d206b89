"""The search for the best block selection (M3.5), and the result (M3.8, M3.9), without HTTP or SQL. Read
`_exchanges` for what it may ask, `_clearing` for its course, `_progress` for when it stops, `_rounds` and
`_review`, then `_margin` and `_tree` for the blocks in doubt, and `_finish` and `_result`."""

from fmc_lib.clearing.search._clearing import clear
from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._finish import Clearing
from fmc_lib.clearing.search._progress import Course, Limits
from fmc_lib.clearing.trade import ClearingFailed, SchedulesDiffer

__all__ = ["Clearing", "ClearingFailed", "Course", "Exchanges", "Limits", "SchedulesDiffer", "clear"]
