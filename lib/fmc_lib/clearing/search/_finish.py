"""From the best valid outcome to the result: ties broken, every party's part checked."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.search import _result as result
from fmc_lib.clearing.search._exchanges import Reviewers
from fmc_lib.clearing.search._progress import Course, Progress
from fmc_lib.clearing.search._review import review, with_blocks
from fmc_lib.clearing.trade import (
    BookId,
    ClearingFailed,
    OpenPrices,
    Outcome,
    SchedulesDiffer,
    break_ties,
    faults,
)
from fmc_lib.domain import fallback_periods
from fmc_lib.solver import Effort, SolverFailed, Stopped
from fmc_schemas import PublicResult, Seconds, ZoneCurves
from fmc_schemas.result import Status, StopReason

_log = logging.getLogger(__name__)

_STATUS: dict[StopReason, Status] = {
    "proven": "converged",
    "within_gap": "converged",
    "effort_spent": "converged",
    "time_limit": "time_limit",
    "iteration_limit": "iteration_limit",
    "solver_failed": "iteration_limit",
}


@dataclass(frozen=True)
class Clearing:
    result: PublicResult
    accepted_bids: dict[str, float]
    course: Course


def apply_tie_rules(
    outcome: Outcome, books: Mapping[BookId, ZoneCurves], exchanges: Reviewers, effort: Effort
) -> Outcome:
    """Rule 7. A block that would lose at the chosen prices is disclosed, and the prices chosen again."""
    market, fair = outcome.market, break_ties(outcome, effort)
    before = market.book_prices(fair.trade)
    while True:
        chosen = OpenPrices(fair, effort).nearest_to_middle()
        prices = market.book_prices(chosen.trade)
        moved = {book: n for book, n in with_blocks(market, books).items() if prices[n] != before[n]}
        losing, disclosed = review(exchanges, moved, chosen)
        if not disclosed:
            break
        fair = replace(fair, choice=fair.choice.learning(disclosed))
    if found := ["a block loses"] if losing else faults(chosen):
        raise SolverFailed("; ".join(found))
    return chosen


def finish(
    books: Mapping[BookId, ZoneCurves],
    exchanges: Reviewers,
    progress: Progress,
    reason: StopReason,
    deadline: float,
    absent: Sequence[BookId],
) -> Clearing:
    outcome = progress.best
    assert outcome is not None
    market, promised = outcome.market, outcome.welfare
    if progress.limits.course and progress.limits.course.ties_left:
        deadline = -np.inf
    try:
        if time.monotonic() >= deadline:
            raise Stopped
        fair = outcome
        # Prices beyond their limits keep some longer orders out of the ties, until they have been centred.
        cut = (market.cell_prices(outcome.trade) != market.published_cell_prices(outcome.trade))[
            market.longer
        ]
        for _ in range(2 if cut.any() else 1):
            fair = apply_tie_rules(fair, books, exchanges, Effort(deadline))
        outcome = fair
    except Stopped:
        reason, progress.course.ties_left = "time_limit", True
    except (SolverFailed, np.linalg.LinAlgError) as error:
        _log.warning("ties are left as the solver found them: %s", error)
        reason = "solver_failed" if _STATUS[reason] == "converged" else reason
    if found := faults(outcome):
        raise ClearingFailed(f"the result failed the coordinator's check: {'; '.join(found)}")

    unset, trade = result.unset_periods(outcome, books), outcome.trade
    told = {book: unset.get(book.zone, []) for book, own in books.items() if own.distinct_blocks is not None}
    parts = result.book_outcomes(outcome, told)
    totals = exchanges.schedule(parts)
    welfare = sum(totals[book].welfare for book in market.books) - float(market.cost @ trade.flows)
    if not abs(welfare - promised) <= 0.1 + 1e-10 * abs(welfare):
        raise SchedulesDiffer(
            f"the exchanges' schedules are worth {welfare - promised:+.2f} EUR/h against their curves"
        )

    uncut = result.tidy(market.zone_prices(trade))
    published, positions = market.published(uncut), result.net_positions(outcome)
    decoupled = sorted({book.zone for book in absent} - {book.zone for book in books})
    unlike = dict(zip(market.layout.zones, (published != uncut).any(axis=0), strict=True))
    known: dict[str, list[float | None]] = {z: list(p) for z, p in result.by_zone(market, published).items()}
    net_positions, link_flows = result.by_zone(market, positions), result.link_flows(market, trade)
    public = PublicResult(
        status="decoupled" if absent else _STATUS[reason],
        stop_reason=reason,
        welfare=welfare * progress.hours,
        welfare_bound=max(progress.bound, welfare) * progress.hours,
        prices=known | {zone: [None] * market.periods for zone in decoupled},
        uncut_prices={z: p for z, p in result.by_zone(market, uncut).items() if unlike[z] or z in decoupled},
        unset_prices=unset,
        net_positions=net_positions,
        link_flows=link_flows,
        regions=result.regions(market, trade, net_positions, link_flows),
        limits=result.limits(market, trade),
        exchange_positions=result.exchange_positions(parts, absent, market.periods),
        congestion_income=0.0 - float((published * positions).sum()) * progress.hours,
        iterations=list(progress.iterations),
        disclosed_blocks=sum(total.disclosed_blocks for total in totals.values()),
        decoupled_zones=decoupled,
        decoupled_exchanges=sorted({book.exchange for book in absent} - {book.exchange for book in books}),
        fallback_periods=fallback_periods(market.layout.network),
        seconds=Seconds(
            first_valid=next(iteration.seconds for iteration in progress.iterations if iteration.valid),
            total=time.monotonic() - progress.limits.started,
        ),
    )
    return Clearing(public, result.accepted_bids(market, trade), replace(progress.course))
