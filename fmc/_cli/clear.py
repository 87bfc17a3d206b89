"""Starts the services on loopback, hands each its part of the case, runs the auction and stops them."""

import argparse
import gc
from pathlib import Path

from fmc._cli.arguments import add_in_process, add_time_limit, count, euros, require_writable
from fmc._cli.published import add_published, published_prices


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    parser.add_argument("--out", type=Path, required=True, metavar="RESULT", help="where to write the result")
    add_time_limit(parser)
    parser.add_argument(
        "--max-iterations", type=count, metavar="N", help="publish the best result of N rounds"
    )
    until = "search until welfare is this near its bound (0 too), nothing is left to try, or time is up"
    parser.add_argument("--gap", type=euros, metavar="EUR", help=until)
    add_in_process(parser)
    parser.add_argument("--trace", type=Path, metavar="FILE", help="write every message between services")
    parser.add_argument("--quiet", action="store_true", help="show no progress and no summary")
    add_published(parser)


def run(arguments: argparse.Namespace) -> int:
    from fmc._local.host import temporary_host

    require_writable([arguments.out, arguments.trace], [arguments.case, *arguments.published])
    gc.set_threshold(200_000, 20, 100)  # A case is up to millions of objects, and none is garbage.
    with temporary_host(arguments.in_process) as host:
        from fmc._clear import clear_on
        from fmc._cli.progress import Progress
        from fmc_lib.files import read_case, write_json
        from fmc_schemas.operations import RunLimits
        from fmc_schemas.parsing import no_garbage_collection

        limits = RunLimits(
            time_limit=arguments.time_limit, max_iterations=arguments.max_iterations, gap=arguments.gap
        )
        with Progress(arguments.quiet) as progress:
            progress.stage("Reading the case")
            with no_garbage_collection():
                case = read_case(arguments.case)
                gc.freeze()
            published = published_prices(arguments, case)
            progress.stage("Handing each service its part")
            result = clear_on(host, case, limits, arguments.trace, progress.iteration)
    write_json(arguments.out, result)
    if not arguments.quiet:
        from fmc._cli.summary import print_summary

        print_summary(case, result)
    if published:
        from fmc._cli.summary import print_comparison

        print_comparison(case, result, published)
    return 0
