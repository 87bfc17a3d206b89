"""Writes what a valid result leaves of a case's network, as a case without orders for the next market."""

import argparse
from pathlib import Path

from fmc._cli.arguments import add_case_and_result, report_notes, require_writable
from fmc._errors import AuctionFailed


def configure(parser: argparse.ArgumentParser) -> None:
    add_case_and_result(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="CASE")


def run(arguments: argparse.Namespace) -> int:
    from fmc._verify import require_fit, verify
    from fmc_lib.domain import remaining
    from fmc_lib.files import read_case, read_result, write_json
    from fmc_schemas.base import each_period

    require_writable([arguments.out], [arguments.case, arguments.result])
    case, result = read_case(arguments.case), read_result(arguments.result)
    require_fit(case, result)
    if faults := verify(case, result):
        raise AuctionFailed(
            "\n".join(["a result that breaks the case's rules cannot be firm:", *faults[:20]])
        )
    left = remaining(case, case.network, result.net_positions, result.link_flows)
    write_json(
        arguments.out, case.model_copy(update={"network": left, "books": {}, "price_difference_bids": []})
    )
    had = {
        "lta": any(region.lta for region in case.network.regions),
        "loss": any(link.loss for link in case.network.links),
        "tariff": any(link.tariff for link in case.network.links),
    }
    report_notes(f"`{field}` is dropped, as later markets do not use it" for field in had if had[field])
    rows = [row.ram for region in left.regions for row in region.constraints]
    ways = [
        mw
        for link in left.links
        for way in (link.capacity_forward, link.capacity_backward)
        for mw in each_period(way, case.periods)
    ]
    for name, margins in (("constraints", rows), ("link directions", ways)):
        if margins:
            full = sum(mw < 1 for mw in margins)
            print(f"Over all periods, {full:,} of {len(margins):,} {name} have less than 1 MW left.")
    return 0
