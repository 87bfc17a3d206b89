"""The stages of the search in their order, and why they ended."""

import logging
from collections.abc import Mapping

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._margin import MarginSearch
from fmc_lib.clearing.search._progress import MANY_BLOCKS, OutOfIterations, Progress
from fmc_lib.clearing.search._review import distinct_blocks
from fmc_lib.clearing.search._rounds import Rounds
from fmc_lib.clearing.trade import (
    BookId,
    ClearingFailed,
    ImpossibleDomain,
    Market,
    beyond_all_blocks,
    without_blocks,
)
from fmc_lib.solver import SolverFailed, Stopped
from fmc_schemas import ZoneCurves
from fmc_schemas.result import StopReason

_log = logging.getLogger(__name__)

# Raise this with any change to what the search asks, or to what it finds: a log then replays without it.
SEARCH = 2

# With many blocks the search stops this near to the bound, unless it is told otherwise.
_GAP_EUR_PER_BLOCK = 0.4
_PROVEN_EUR = 0.01


def search(
    market: Market, books: Mapping[BookId, ZoneCurves], exchanges: Exchanges, progress: Progress
) -> StopReason:
    blocks, asked = distinct_blocks(books), progress.limits.gap
    default_gap = _GAP_EUR_PER_BLOCK * blocks if blocks > MANY_BLOCKS else 0.0
    progress.gap = (default_gap if asked is None else asked) / progress.hours
    try:
        _stages(market, books, exchanges, progress)
    except OutOfIterations:
        return "iteration_limit"
    except Stopped:
        return "time_limit"
    except SolverFailed as error:
        if progress.best is None:
            raise ClearingFailed(str(error)) from None
        _log.warning("the search ends early, with a valid result: %s", error)
        return "solver_failed"
    if progress.hurried:
        return "time_limit"
    if progress.bound - progress.welfare <= _PROVEN_EUR / progress.hours + 10 * progress.noise:
        return "proven"
    return "within_gap" if progress.close_enough else "effort_spent"


def _stages(
    market: Market, books: Mapping[BookId, ZoneCurves], exchanges: Exchanges, progress: Progress
) -> None:
    rounds = Rounds(market, books, exchanges, progress)
    if (start := rounds.start()) is not None:
        start = rounds.run(start)
    elif reason := beyond_all_blocks(market, books, progress.effort):
        raise ImpossibleDomain(reason)
    if not progress.close_enough:
        MarginSearch(market, books, exchanges, progress, start).run()
    if start is not None and start.welfare > progress.welfare and not progress.secured:
        rounds.remove_losses(start)
    if progress.best is None:
        raise ImpossibleDomain(without_blocks(market, progress.effort))
