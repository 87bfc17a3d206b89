"""One run, from the exchanges' curves to the result, within its limits."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait

from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._finish import Clearing, finish
from fmc_lib.clearing.search._progress import Limits, Progress
from fmc_lib.clearing.search._stages import search
from fmc_lib.clearing.trade import (
    BookId,
    ClearingFailed,
    Market,
)
from fmc_schemas import Auction, Iteration, Network, PriceDifferenceBid, ZoneCurves
from fmc_schemas.result import StopReason

_LOOK_SECONDS = 0.05


def latest_end(started: float, time_limit: float) -> float:
    """The moment by which a result is promised."""
    return started + 1.1 * time_limit + 1


def clear(
    auction: Auction,
    network: Network,
    bids: Sequence[PriceDifferenceBid],
    exchanges: Exchanges,
    limits: Limits,
    on_iteration: Callable[[Iteration], None],
    deadlines: Callable[[], tuple[float, float] | None] = lambda: None,
) -> Clearing:
    """`deadlines` gives those of the search and of the tie rules, if the caller must keep time in hand."""
    began = time.monotonic() - exchanges.waited
    books = exchanges.curves()
    market = Market.build(auction, network, bids, books)
    progress = Progress(limits, auction.hours, on_iteration)
    # Finishing takes about as long as getting here did.
    reserve = min(time.monotonic() - exchanges.waited - began, max(1.0, limits.seconds / 10))
    last_moment = latest_end(limits.started, limits.seconds)
    progress.deadline = min(progress.deadline, last_moment - 2 * reserve)
    progress.effort.deadline = last_moment = max(last_moment, limits.not_before)
    usual = progress.deadline, last_moment - reserve
    progress.deadline, _ = deadlines() or usual

    # A solver can overrun, so the search runs in a thread that is left behind if it does.
    found: Future[StopReason] = Future()
    threading.Thread(
        target=_search_into, args=(found, market, books, exchanges, progress), daemon=True
    ).start()
    while not found.done():
        progress.deadline, _ = deadlines() or usual
        left = (last_moment if progress.best is None else progress.deadline) - time.monotonic()
        if left <= 0:
            break
        wait([found], min(left, _LOOK_SECONDS))
    reason = found.result() if found.done() else "time_limit"
    progress.close()
    if reason == "time_limit" or (limits.course and limits.course.stopped_after is not None):
        reason, progress.course.stopped_after = "time_limit", len(progress.iterations)
    if progress.best is None:
        raise ClearingFailed(f"no valid result was found within the time limit of {limits.time_limit:g} s")
    _, ties_until = deadlines() or usual
    return finish(books, exchanges, progress, reason, ties_until, exchanges.absent)


def _search_into(
    answer: Future[StopReason],
    market: Market,
    books: Mapping[BookId, ZoneCurves],
    exchanges: Exchanges,
    progress: Progress,
) -> None:
    try:
        answer.set_result(search(market, books, exchanges, progress))
    except BaseException as error:
        answer.set_exception(error)
