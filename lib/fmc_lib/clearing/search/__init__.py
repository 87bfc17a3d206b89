"""The search for the best block selection (M3.5), and the result (M3.8, M3.9). Read `_exchanges` for what it
may ask, `_clearing` and `_stages` for its course, and `_progress` for when it stops; `_rounds` and `_review`;
`_margin`, `_trials`, `_guesses`, `_neighbours` and `_tree` for the blocks in doubt; and `_finish` and
`_result`. `_selected` leaves the search out."""

from fmc_lib.clearing.search._clearing import clear, latest_end
from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._finish import Clearing
from fmc_lib.clearing.search._progress import Course, Limits
from fmc_lib.clearing.search._selected import Selected, clear_as_selected
from fmc_lib.clearing.search._stages import SEARCH
from fmc_lib.clearing.trade import ClearingFailed, SchedulesDiffer

__all__ = [
    "SEARCH",
    "Clearing",
    "ClearingFailed",
    "Course",
    "Exchanges",
    "Limits",
    "SchedulesDiffer",
    "Selected",
    "clear",
    "clear_as_selected",
    "latest_end",
]
