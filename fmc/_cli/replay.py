"""Computes a published result, and the day's continuous trades, again from the coordinator's audit log, and
reports any difference."""

import argparse
from pathlib import Path

from fmc._cli.arguments import printable

_MOST_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="the coordinator's messages of one auction")
    parser.add_argument(
        "--result", type=Path, metavar="FILE", help="the result to compare with (the log's own)"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc_coordinator.auction.run import replay
    from fmc_coordinator.intraday import replay_trading
    from fmc_lib.files import read_public_result

    found = replay(arguments.log, read_public_result(arguments.result) if arguments.result else None)
    if not found.searched:
        print("Another release wrote this log, so the blocks that it ended with are taken as given.")
    trades, of_trading = replay_trading(arguments.log)
    if not (differences := found.differences + of_trading):
        print(f"The same: {found.messages:,} messages give {found.result.welfare:,.2f} EUR again.")
        if trades:
            print(f"The same: the day's orders give its {trades:,} continuous trades again.")
        return 0
    print(*map(printable, differences[:_MOST_SHOWN]), sep="\n")
    print(f"Not the same: {len(differences):,} difference{'s' * (len(differences) > 1)}.")
    return 1
