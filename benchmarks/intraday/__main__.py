"""Measures continuous trading: the pace of the book, what it gains over NTCs, and the services' pace."""

import argparse
import sys
from pathlib import Path

from benchmarks.intraday import book, gain, rest
from benchmarks.make_case import make_case
from benchmarks.tables import Targets
from fmc_lib.files import read_case
from fmc_schemas import Case

SECTIONS = ("book", "gain", "rest")


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; or all")
    parser.add_argument("--hours", type=Path, nargs="+", default=[], metavar="CASE", help="real Core hours")
    parser.add_argument("--events", type=int, default=100_000, help="timed in each network")
    parser.add_argument("--gain-events", type=int, default=5_000, help="traded in each hour")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.sections).difference(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}")
    sections = arguments.sections or SECTIONS
    hours = {path.stem: read_case(path) for path in arguments.hours} or {
        "An invented hour": Case.model_validate(make_case((12, 60, 1, 20, 0, 120), 1, blocks=False))
    }
    targets = Targets()
    if "book" in sections:
        book.measure(hours, arguments.events, targets)
    if "gain" in sections:
        gain.measure(hours, arguments.gain_events)
    if "rest" in sections:
        rest.measure(targets)
    return 1 if targets.missed else 0


if __name__ == "__main__":
    sys.exit(main())
