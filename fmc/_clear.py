"""Clears a case through services of its own, which last as long as the call."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fmc._day import Day
from fmc._errors import AuctionFailed
from fmc._local.host import Host, temporary_host
from fmc._local.plan import Extra, plan_services
from fmc_lib.connection import ServiceError
from fmc_lib.files import LARGEST_FILE, read_case, write_atomically
from fmc_schemas import Case, Iteration, Result
from fmc_schemas.operations import AuctionStatus, RunLimits

_TRACE = "trace.jsonl"


def clear(
    case: Case | str | os.PathLike[str],
    *,
    time_limit: float = 600.0,
    max_iterations: int | None = None,
    gap: float | None = None,
    in_process: bool = False,
    trace: str | os.PathLike[str] | None = None,
    on_iteration: Callable[[Iteration], None] | None = None,
) -> Result:
    """Runs the auction of a case, or of a case file, and returns its whole result.

    Raises AuctionFailed if there is no valid result, and fmc_schemas.InvalidInput for a bad file.
    """
    limits = RunLimits(time_limit=min(time_limit, 10**6), max_iterations=max_iterations, gap=gap)
    with temporary_host(in_process) as host:
        if not isinstance(case, Case):
            case = read_case(Path(case))
        return clear_on(host, case, limits, None if trace is None else Path(trace), on_iteration)


def clear_on(
    host: Host,
    case: Case,
    limits: RunLimits,
    trace: Path | None,
    on_iteration: Callable[[Iteration], None] | None,
) -> Result:
    with services_for(host, case, trace is not None) as day:
        day.load()
        result = run_day(day, limits, on_iteration, host.require_alive)
    if trace:
        write_atomically(trace, (host.directory / _TRACE).read_bytes())
    return result


@contextmanager
def services_for(host: Host, case: Case, traced: bool = False, with_rights: bool = False) -> Iterator[Day]:
    # These services are the caller's own: no limit protects one party from another, and none is decoupled.
    limits = ("max_orders_per_participant", "max_blocks_per_participant", "max_family_depth")
    trace = str(host.directory / _TRACE) if traced else None
    settings: Extra = {
        "all": {"durable": False, "audit": False, "max_body_bytes": LARGEST_FILE, "max_quantity": 10**9},
        "px": {**dict.fromkeys(limits, 10**9), "max_volume_per_participant": 1e30},
        "coordinator": {
            "trace_file": trace,
            "decoupling": False,
            "agreement_seconds": 0,
            "patience": 600,
            "max_bids_per_participant": 10**9,
        },
    }
    addresses = plan_services(case).model_copy(update={"with_rights": with_rights}).start(host, settings)
    with closing(Day(case, addresses, host.transports, whole_books=True)) as day, explained(host):
        yield day


def run_day(
    day: Day,
    limits: RunLimits,
    on_iteration: Callable[[Iteration], None] | None,
    watch: Callable[[], None] = lambda: None,
) -> Result:
    reported = 0

    def follow(status: AuctionStatus) -> None:
        nonlocal reported
        watch()
        if on_iteration:
            for iteration in status.iterations[reported:]:
                on_iteration(iteration)
        reported = len(status.iterations)

    day.coordinator.run(day.auction_id, **limits.model_dump(exclude_none=True))
    return day.gather(day.coordinator.wait(day.auction_id, follow))


@contextmanager
def explained(host: Host) -> Iterator[None]:
    """Adds the services' own account to a failure, as their logs may be about to be deleted."""
    try:
        yield
    except (AuctionFailed, ServiceError) as error:
        raise AuctionFailed("\n".join([str(error), *host.logged_errors()])) from None
