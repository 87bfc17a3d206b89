"""A central model of the whole market, which shares no code with the clearing (M3.2 to M3.6) that it
judges. Read `outcome` for its answers, `market` for its input, `solver`, then the models `allocation` and
`prices`, and `search`, which joins them. This module does not import Pyomo: the model runs in a process of
its own, because Pyomo's output capture can deadlock beside threads, and because a solver that overruns can
then be stopped."""

import multiprocessing
from collections.abc import Collection
from multiprocessing.connection import Connection

from fmc._errors import UsageError
from fmc._reference.outcome import Optimum, judge
from fmc_schemas import Book, Case

__all__ = ["Optimum", "find_optimum", "judge"]

TIME_LIMIT = 120.0
SIZE_LIMITS = {
    "curve orders and steps": 25_000,
    "blocks and complex orders": 100,
    "constraints over all periods": 25_000,
}
_GRACE_SECONDS = 15.0


def find_optimum(
    case: Case, time_limit: float = TIME_LIMIT, decoupled: Collection[str] = (), absent: Collection[str] = ()
) -> Optimum:
    """The best welfare under rules 1 to 5, without the `decoupled` zones and the `absent` exchanges.

    `search.optimum` does the same in the calling process.
    """
    case = _without(case, set(decoupled), set(absent))
    _check_size(case)
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, time_limit), daemon=True)
    process.start()
    theirs.close()
    try:
        ours.send(case)
        if not ours.poll(time_limit + _GRACE_SECONDS):
            return Optimum(doubt="the solver overran the time limit")
        optimum: Optimum = ours.recv()
    except (EOFError, OSError):
        return Optimum(doubt="the solver's process died")
    finally:
        process.kill()
        process.join()
        ours.close()
    return optimum


def _serve(pipe: Connection, time_limit: float) -> None:
    # Pyomo makes a lock as it is imported. Under any other start method that lock has a name, which
    # outlives a killed process and is reported as a leak. Nothing is forked here.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
    from fmc._reference.search import optimum

    pipe.send(optimum(pipe.recv(), time_limit))


def _without(case: Case, zones: set[str], exchanges: set[str]) -> Case:
    books = {}
    for zone, shares in case.books_by_exchange().items():
        kept = [book for exchange, book in shares.items() if zone not in zones and exchange not in exchanges]
        orders = {kind: [o for book in kept for o in getattr(book, kind)] for kind in Book.model_fields}
        books[zone] = Book().model_copy(update=orders)
    bids = [bid for bid in case.price_difference_bids if not {bid.from_zone, bid.to_zone} & zones]
    return case.model_copy(update={"books": books, "price_difference_bids": bids})


def _check_size(case: Case) -> None:
    books = case.books.values()
    sizes = (
        sum(len(book.curve_orders) + sum(len(o.steps) for o in book.complex_orders) for book in books),
        sum(len(book.block_orders) + len(book.complex_orders) for book in books),
        sum(1 if c.period else case.periods for region in case.network.regions for c in region.constraints),
    )
    for (what, limit), size in zip(SIZE_LIMITS.items(), sizes, strict=True):
        if size > limit:
            raise UsageError(f"the case has {size:,} {what}, and the reference model takes at most {limit:,}")
