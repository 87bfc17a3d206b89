"""From the best valid outcome to the result: ties broken, every party's part checked."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fmc_lib.clearing.search import _result as result
from fmc_lib.clearing.search._exchanges import Exchanges
from fmc_lib.clearing.search._progress import Course, Outcome, Progress
from fmc_lib.clearing.search._review import review
from fmc_lib.clearing.trade import ClearingFailed, Market, OpenPrices, SchedulesDiffer, break_ties, faults
from fmc_lib.solver import Effort, SolverFailed, Stopped
from fmc_schemas import PublicResult, Seconds, ZoneCurves, ZoneOutcome
from fmc_schemas.result import Status

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clearing:
    result: PublicResult
    accepted_bids: dict[str, float]
    course: Course


def apply_tie_rules(
    market: Market, books: Mapping[str, ZoneCurves], exchanges: Exchanges, outcome: Outcome, effort: Effort
) -> Outcome:
    """Rule 7. A block that would lose at the chosen prices is disclosed, and the prices chosen again."""
    choice, trade = break_ties(market, outcome.choice, outcome.trade, effort)
    prices = OpenPrices(market, trade, effort)
    while True:
        chosen = prices.nearest_to_middle(choice)
        moved = (market.zone_prices(chosen) != market.zone_prices(trade)).any(axis=0)
        zones = {
            z: n for z, n in market.layout.zone_index.items() if moved[n] and z in books and books[z].blocks
        }
        losing, disclosed = review(market, exchanges, zones, choice, chosen)
        if not disclosed:
            break
        choice = choice.learning(disclosed)
    if found := ["a block loses"] if losing else faults(market, chosen, choice.export):
        raise SolverFailed("; ".join(found))
    return replace(outcome, choice=choice, trade=chosen)


def finish(
    market: Market,
    books: Mapping[str, ZoneCurves],
    exchanges: Exchanges,
    progress: Progress,
    status: Status,
    deadline: float,
    decoupled: list[str],
) -> Clearing:
    outcome = progress.best
    assert outcome is not None
    if progress.limits.course and progress.limits.course.ties_left:
        deadline = -np.inf
    try:
        if time.monotonic() >= deadline:
            raise Stopped
        outcome = apply_tie_rules(market, books, exchanges, outcome, Effort(deadline))
    except Stopped:
        status, progress.course.ties_left = "time_limit", True
    except (SolverFailed, np.linalg.LinAlgError) as error:
        _log.warning("ties are left as the solver found them: %s", error)
        status = "iteration_limit" if status == "converged" else status
    choice, trade = outcome.choice, outcome.trade
    if found := faults(market, trade, choice.export):
        raise ClearingFailed(f"the result failed the coordinator's check: {'; '.join(found)}")

    uncut, net_export = result.tidy(market.zone_prices(trade)), trade.export + choice.export
    prices, exports = result.by_zone(market, uncut), result.by_zone(market, net_export)
    totals = exchanges.schedule(
        {
            zone: ZoneOutcome(choice=blocks, prices=prices[zone], net_export=exports[zone])
            for zone, blocks in choice.messages(market.layout.zone_index).items()
        }
    )
    welfare = sum(totals[zone].welfare for zone in sorted(totals)) - float(market.cost @ trade.flows)
    if not abs(welfare - outcome.welfare) <= 0.1 + 1e-10 * abs(welfare):
        raise SchedulesDiffer(
            f"the exchanges' schedules are worth {welfare - outcome.welfare:+.2f} EUR/h against their curves"
        )

    published, positions = market.published(uncut), result.net_positions(market, trade, net_export)
    cut = dict(zip(market.layout.zones, (published != uncut).any(axis=0), strict=True))
    cut |= dict.fromkeys(decoupled, True)
    known: dict[str, list[float | None]] = {z: list(p) for z, p in result.by_zone(market, published).items()}
    public = PublicResult(
        status="decoupled" if decoupled else status,
        welfare=welfare * progress.hours,
        welfare_bound=max(progress.bound, welfare) * progress.hours,
        prices=known | {zone: [None] * market.periods for zone in decoupled},
        uncut_prices={zone: values for zone, values in prices.items() if cut[zone]},
        net_positions=result.by_zone(market, positions),
        link_flows=result.link_flows(market, trade),
        regions=result.regions(market, trade),
        congestion_income=0.0 - float((published * positions).sum()) * progress.hours,
        iterations=list(progress.iterations),
        disclosed_blocks=sum(total.disclosed_blocks for total in totals.values()),
        decoupled_zones=decoupled,
        seconds=Seconds(
            first_valid=next(iteration.seconds for iteration in progress.iterations if iteration.valid),
            total=time.monotonic() - progress.limits.started,
        ),
    )
    return Clearing(public, result.accepted_bids(market, trade), replace(progress.course))
