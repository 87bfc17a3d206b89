"""Runs a whole day on the bundled example, from its grid file, through separate services."""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import add_in_process, printable, require_writable
from fmc._errors import UsageError

if TYPE_CHECKING:
    from fmc._day import Address, Day
    from fmc._example.day import Played
    from fmc._example.whole_day import WholeDay
    from fmc_schemas import Case


_REPORT = Path("fmc-demo.html")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="RESULT", help="write the result")
    parser.add_argument("--case-out", type=Path, metavar="CASE", help="write the example's case")
    parser.add_argument("--report", type=Path, metavar="FILE", help=f"where the page goes ({_REPORT})")
    where = parser.add_mutually_exclusive_group()
    add_in_process(where)
    where.add_argument("--serve", action="store_true", help="stay up with the pages, and open the next day")
    where.add_argument(
        "--deployed", action="store_true", help="use the running services that FMC_SERVICES lists"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc._cli.progress import Progress
    from fmc._example import example_case
    from fmc._example.day import play
    from fmc._example.whole_day import WholeDay

    # Nobody asked for the report here, so a directory that cannot be written is no reason to stop.
    fallback = _REPORT if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="fmc-demo-"), _REPORT)
    arguments.report = arguments.report or fallback
    require_writable([arguments.out, arguments.case_out, arguments.report], [])
    deployed = _deployed() if arguments.deployed else None
    case = _as_hosted(example_case(), deployed) if deployed else example_case()
    with _services(case, deployed, arguments.in_process) as day:
        with Progress(quiet=False) as progress:
            later = WholeDay(day, case, progress.stage, bool(deployed))
            later.before_the_auction()
            played = play(day, case, progress.stage, progress.iteration)
            later.after_the_auction(stay_open=arguments.serve)
        _show(played, later, arguments)
        if arguments.serve:
            with suppress(KeyboardInterrupt):
                _serve(day, case)
    return 0


def _show(played: "Played", later: "WholeDay", arguments: argparse.Namespace) -> None:
    from fmc._cli.summary import print_money, print_overloads, print_rights, print_summary
    from fmc._example.features import features
    from fmc._report import report
    from fmc_lib.files import write_atomically, write_json

    # It verifies the result first.
    write_atomically(arguments.report, report(played.case, played.result, **later.sections))
    for path, message in ((arguments.case_out, played.case), (arguments.out, played.result)):
        if path:
            write_json(path, message)
    print_rights(played.rights)
    print_summary(played.case, played.result)
    for line in features(played.case, played.result):
        print(line)
    print_overloads(played.flows)
    print_money(played.income, played.ledger)
    print("Every TSO has confirmed the schedules, and the verifier finds that rules 1 to 5 hold.")
    for line in later.lines:
        print(*map(printable, line.split("\n")), sep="\n")
    print(f"The report is in {arguments.report.absolute()}")


def _serve(day: "Day", case: "Case") -> None:
    from fmc._day import Day
    from fmc._example.day import open_day

    following = case.model_copy(update={"delivery_day": case.delivery_day + timedelta(days=1)})
    with closing(Day(following, day.services)) as tomorrow:
        open_day(tomorrow, following)
    coordinator = next(service for service in day.services if service.role == "coordinator")
    print(f"\nResults: {coordinator.url}/")
    for service, exchange in zip((s for s in day.services if s.role == "px"), day.exchanges, strict=True):
        trader = case.books[service.zones[0]].block_orders[0].participant
        print(
            f"{service.zones[0]}'s exchange: {service.url}/  token of {trader}: "
            f"{exchange.issue_token(trader)}"
        )
    print(f"Continuous trading for {case.delivery_day} is open at each exchange's /intraday.")
    print("  Orders rest in the 60-minute contract from 12:00.")
    print(f"The auction for {following.delivery_day} is open for orders. To run it:")
    print(
        f"  curl -s -X POST -H 'Authorization: Bearer {coordinator.token}' "
        f"{coordinator.url}/v1/auctions/{tomorrow.auction_id}/run"
    )
    print("Ctrl-C stops the services, and nothing is kept.", flush=True)
    while True:
        time.sleep(1)


def _deployed() -> list["Address"]:
    from pydantic import TypeAdapter, ValidationError

    from fmc._day import Address

    try:
        return TypeAdapter(list[Address]).validate_json(os.environ.get("FMC_SERVICES", ""))
    except ValidationError:
        raise UsageError("FMC_SERVICES must hold a JSON list like `services` in services.json") from None


def _as_hosted(case: "Case", services: list["Address"]) -> "Case":
    """Services that were set up with one exchange in each zone can still run the day."""
    from dataclasses import replace

    hosted = {(zone, service.exchange) for service in services for zone in service.zones}
    for zone, book in case.books.items():
        for name in sorted(
            {o.exchange for o in book.curve_orders if o.exchange and (zone, o.exchange) not in hosted}
        ):
            print(f"No service is the exchange {name} in {zone}, so its orders go to the zone's own.")
            book.curve_orders[:] = [
                replace(o, exchange=None) if o.exchange == name else o for o in book.curve_orders
            ]
    return case


@contextmanager
def _services(case: "Case", deployed: list["Address"] | None, in_process: bool) -> Iterator["Day"]:
    from fmc._clear import services_for
    from fmc._day import Day
    from fmc._local.host import temporary_host

    if deployed is None:
        with temporary_host(in_process) as host, services_for(host, case, with_rights=True) as day:
            yield day
    else:
        with closing(Day(case, deployed)) as day:
            yield day
