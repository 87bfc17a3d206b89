"""Works out how far a case's network lets each zone go, and writes the indicators as JSON."""

import argparse
from pathlib import Path

from fmc._cli.arguments import report_notes, require_writable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE")


def run(arguments: argparse.Namespace) -> int:
    from fmc_lib.domain import indicators
    from fmc_lib.files import read_case, write_json

    require_writable([arguments.out], [arguments.case])
    case = read_case(arguments.case)
    found = indicators(case, case.network)
    write_json(arguments.out, found)
    for zone in (zone.id for zone in case.zones if not zone.virtual):
        least, most = _extreme(found.min_net_positions[zone], -1), _extreme(found.max_net_positions[zone], 1)
        print(f"{zone}: net position from {least} to {most}")
    if any(limit.ramp_up is not None or limit.ramp_down is not None for limit in case.network.limits):
        report_notes(["each period is taken alone, so ramps are left out and may narrow these figures"])
    return 0


def _extreme(values: list[float | None], sign: int) -> str:
    known = [value for value in values if value is not None]
    return (
        "no limit" if len(known) < len(values) else f"{sign * max(sign * value for value in known):,.1f} MW"
    )
