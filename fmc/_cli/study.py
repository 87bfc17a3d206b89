"""Clears many cases, as they are and under each scenario. Run again with the same DIR, it resumes."""

import argparse
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from fmc._cli.arguments import add_time_limit, count, euros, printable, report_notes

if TYPE_CHECKING:
    from fmc._study.messages import StudySummary

_NETWORKS = ("ntc", "isolated", "unconstrained")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("cases", type=Path, nargs="+", metavar="CASE", help="a case file, or a directory of them")
    add("--out", type=Path, required=True, metavar="DIR")
    add("--scenarios", type=Path, metavar="FILE", help="TOML or JSON")
    add("--compare-networks", action="store_true", help=f"add the scenarios {', '.join(_NETWORKS)}")
    add(
        "--overload-penalty",
        type=euros,
        metavar="EUR",
        help="overload an impossible domain at this price per MWh",
    )
    add_time_limit(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=count, metavar="N", help="local processes (one for each core)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers have Flowcouple"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc._study import require_extra, study

    require_extra()
    from fmc._cli.progress import Progress
    from fmc._study.messages import Run, Scenario
    from fmc._study.plan import case_files, read_scenarios, with_base

    scenarios = read_scenarios(arguments.scenarios) if arguments.scenarios else []
    scenarios += [
        Scenario.model_validate({"name": n, "network": n}) for n in _NETWORKS if arguments.compare_networks
    ]
    total = len(case_files(arguments.cases)) * len(with_base(scenarios, arguments.overload_penalty))
    began, ended, failures = time.monotonic(), 0, 0

    def follow(scenario: str, stem: str, outcome: Run) -> None:
        nonlocal ended, failures
        ended, failures = ended + 1, failures + (outcome.status == "failed")
        if outcome.failure:
            progress.say(
                f"{printable(stem)} under {printable(scenario)} failed: {printable(outcome.failure)}"
            )
        progress.tell(f"{ended:,} of {total:,} runs, {failures:,} failed, {time.monotonic() - began:,.0f} s")

    options = {
        name: getattr(arguments, name) for name in ("scheduler", "workers", "time_limit", "overload_penalty")
    }
    with Progress(quiet=False) as progress:
        progress.stage(f"{total:,} runs")
        summary = study(arguments.cases, arguments.out, scenarios=scenarios, on_run=follow, **options)
    report_notes(summary.notes)
    _print(summary)
    print(
        f"{total - failures:,} of {total:,} runs cleared. The summary is in {arguments.out / 'summary.html'}"
    )
    return 1 if failures else 0


def _print(summary: "StudySummary") -> None:
    from fmc_lib.pages import STOPPED_BECAUSE

    for name, own in summary.scenarios.items():
        parts = [f"welfare {own.welfare:,.0f} EUR" + (f" ({own.gain:+,.0f})" if own.gain else "")]
        if own.redispatch_cost is not None:
            parts.append(f"{own.net_welfare:,.0f} after a redispatch of {own.redispatch_cost:,.0f}")
            parts += [f"{own.unrelieved:,} overloads that it cannot remove"] * bool(own.unrelieved)
        parts += [f"worst bottleneck {printable(row.id)}" for row in own.bottlenecks[:1]]
        parts += [f"{len(own.overloads):,} overloads"] * bool(own.overloads)
        print(f"{printable(name)}: {', '.join(parts)}")
    reasons = Counter(run.stop_reason for own in summary.scenarios.values() for run in own.cases.values())
    for reason, words in STOPPED_BECAUSE.items():
        if runs := reasons[reason]:
            print(f"{runs:,} run{'s' * (runs > 1)} stopped because {words}.")
