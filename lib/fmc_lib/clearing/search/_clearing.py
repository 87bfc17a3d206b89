"""One run, from the exchanges' curves to the result, within its limits."""

import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._finish import Clearing, finish
from fmc_lib.clearing.search._margin import MarginSearch
from fmc_lib.clearing.search._progress import Limits, OutOfIterations, Progress
from fmc_lib.clearing.search._rounds import Rounds
from fmc_lib.clearing.trade import (
    BookId,
    Choice,
    ClearingFailed,
    ImpossibleDomain,
    Market,
    beyond_all_blocks,
    without_blocks,
)
from fmc_lib.solver import SolverFailed, Stopped
from fmc_schemas import Auction, Iteration, Network, PriceDifferenceBid, ZoneCurves
from fmc_schemas.result import Status

_log = logging.getLogger(__name__)

# Raise this with any change to what the search asks, or to what it finds: a log then replays without it.
SEARCH = 2

# With many blocks the search stops this near to the bound, unless it is told otherwise.
_MANY_BLOCKS, _GAP_EUR_PER_BLOCK = 1000, 0.4


def clear(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    exchanges: Exchanges,
    limits: Limits,
    on_iteration: Callable[[Iteration], None],
) -> Clearing:
    began = time.monotonic() - exchanges.waited
    books = exchanges.curves()
    market = Market.build(auction, network, bids, books)
    progress = Progress(limits, auction.hours, on_iteration)
    blocks = sum(book.blocks for book in books.values())
    default_gap = _GAP_EUR_PER_BLOCK * blocks if blocks > _MANY_BLOCKS else 0.0
    progress.gap = (default_gap if limits.gap is None else limits.gap) / auction.hours
    # Finishing takes about as long as getting here did.
    reserve = min(time.monotonic() - exchanges.waited - began, max(1.0, limits.time_limit / 10))
    last_moment = limits.started + 1.1 * limits.time_limit + 1
    progress.deadline = min(progress.deadline, last_moment - 2 * reserve)
    progress.effort.deadline = last_moment = max(last_moment, limits.not_before)

    # A solver can overrun, so the search runs in a thread that is left behind if it does.
    search: Future[Status] = Future()
    threading.Thread(
        target=_search_into, args=(search, market, books, exchanges, progress), daemon=True
    ).start()
    wait([search], min(max(0.0, progress.deadline - time.monotonic()), threading.TIMEOUT_MAX))
    while not search.done() and progress.best is None and time.monotonic() < last_moment:
        wait([search], 0.01)
    status = search.result() if search.done() else "time_limit"
    progress.close()
    if status == "time_limit" or (limits.course and limits.course.stopped_after is not None):
        status, progress.course.stopped_after = "time_limit", len(progress.iterations)
    if progress.best is None:
        raise ClearingFailed(f"no valid result was found within the time limit of {limits.time_limit:g} s")
    return finish(books, exchanges, progress, status, last_moment - reserve, exchanges.absent)


def _search_into(
    answer: Future[Status],
    market: Market,
    books: Mapping[BookId, ZoneCurves],
    exchanges: Exchanges,
    progress: Progress,
) -> None:
    try:
        _search(market, books, exchanges, progress)
    except OutOfIterations:
        answer.set_result("iteration_limit")
    except Stopped:
        answer.set_result("time_limit")
    except SolverFailed as error:
        if progress.best is None:
            answer.set_exception(ClearingFailed(str(error)))
        else:
            _log.warning("the search ends early, with a valid result: %s", error)
            answer.set_result("iteration_limit")
    except BaseException as error:
        answer.set_exception(error)
    else:
        answer.set_result("time_limit" if progress.hurried else "converged")


def _search(
    market: Market, books: Mapping[BookId, ZoneCurves], exchanges: Exchanges, progress: Progress
) -> None:
    rounds = Rounds(market, books, exchanges, progress)
    if (first := rounds.start()) is not None:
        rounds.run(first)
    elif reason := beyond_all_blocks(market, books, progress.effort):
        raise ImpossibleDomain(reason)
    if not progress.close_enough:
        start = Choice.of_no_blocks(market) if progress.best is None else progress.best.choice
        MarginSearch(market, books, exchanges, progress, start).run()
    if progress.best is None:
        raise ImpossibleDomain(without_blocks(market, progress.effort))
