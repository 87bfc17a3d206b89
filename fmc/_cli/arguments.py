"""Arguments that several commands share."""

import argparse
import math
import os
import sys
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from fmc._errors import UsageError


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def seconds(text: str) -> float:
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")
    return min(float(text), 10**6)


def euros(text: str) -> float:
    if not 0 <= _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not an amount of at least 0")
    return float(text)


def share(text: str) -> float:
    if not 0 <= _number(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1")
    return float(text)


def count(text: str) -> int:
    if not (text.isdecimal() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    purpose = "publish the best result by then (600); above 600, the search is more patient in proportion"
    parser.add_argument("--time-limit", type=seconds, default=600.0, metavar="S", help=purpose)


def add_in_process(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--in-process", action="store_true", help="the same code and messages, without sockets"
    )


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1900 <= day.year <= 2999:
        raise argparse.ArgumentTypeError(f"{text!r} is not a day written YYYY-MM-DD")
    return day


def add_day(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--day", type=_day, metavar="YYYY-MM-DD", help=purpose)


def add_case_and_result(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE")
    parser.add_argument("result", type=Path, metavar="RESULT")


def add_service(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("service", choices=["tso", "px", "coordinator"])
    parser.add_argument(
        "--config",
        type=Path,
        default=os.environ.get("FMC_CONFIG") or None,
        metavar="FILE",
        help="settings as TOML or JSON (FMC_CONFIG)",
    )


def add_grid(parser: argparse._ActionsContainer, name: str = "grid", zoned: bool = True) -> None:
    parser.add_argument(
        name, type=Path, metavar="GRID", help="MATPOWER, UCTE-DEF, CGMES, IIDM, PSS/E and more"
    )
    parser.add_argument("--boundary", type=Path, metavar="FILE", help="the boundary set of a CGMES model")
    if not zoned:
        return
    parser.add_argument(
        "--zones", metavar="country|area|zone|FILE", help="what makes a bidding zone, or a mapping file"
    )
    parser.add_argument(
        "--glsk", type=Path, action="append", default=[], metavar="FILE", help="shift keys; may be repeated"
    )


def printable(text: str) -> str:
    """An id must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def report_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def require_writable(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Finds out before the work, rather than after it."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise UsageError(f"cannot write {path}: it is a directory")
        if not path.parent.is_dir():
            raise UsageError(f"cannot write {path}: there is no directory {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UsageError(f"cannot write {path}: permission denied")
        if os.path.realpath(path) in taken:
            raise UsageError(f"cannot write {path}: another argument names the same file")
        taken.add(os.path.realpath(path))
