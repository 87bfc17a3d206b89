"""Runs seeded auctions while services are killed, restored and replaced, disks fill, and messages are lost,
repeated and delayed. Then plays seeded whole days over a lossy network."""

import argparse
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from multiprocessing import get_context
from pathlib import Path

from benchmarks.faults.stage import Stage
from benchmarks.faults.trial import Trial, make_case
from benchmarks.faults.whole_day import simulate
from benchmarks.postgres import postgres
from benchmarks.tables import Targets, print_table
from fmc_schemas import Case


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("--auctions", type=int, default=200, help="half on SQLite, half on PostgreSQL (200)")
    parser.add_argument("--days", type=int, default=200, help="simulated, through every market (200)")
    parser.add_argument("--first-seed", type=int, default=1)
    arguments, tally, targets, failed = parser.parse_args(), Counter[str](), Targets(), 0
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.auctions)
    for database, own in (("SQLite", seeds[::2]), ("PostgreSQL", seeds[1::2])):
        if not own:
            continue
        with ExitStack() as stack:
            directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fmc-faults-")))
            new = stack.enter_context(postgres()).new_database if database == "PostgreSQL" else None
            stage = stack.enter_context(closing(Stage(Case.model_validate(make_case(0)), directory, new)))
            for seed in own:
                faults = Trial(stage, seed, tally).faults()
                failed += bool(faults)
                for fault in faults:
                    print(f"seed {seed} on {database}: {fault}", flush=True)
    days, failed_days = range(arguments.first_seed, arguments.first_seed + arguments.days), 0
    # The clock belongs to the process, so each day has one to itself.
    with ProcessPoolExecutor(2 * (os.cpu_count() or 1), get_context("spawn")) as processes:
        for seed, (faults, events) in zip(days, processes.map(simulate, days), strict=True):
            failed_days += bool(faults)
            tally += events
            for fault in faults:
                print(f"day of seed {seed}: {fault}", flush=True)
    print_table([{"Event": event, "Count": f"{count:,}"} for event, count in sorted(tally.items())])
    if seeds:
        targets.require(not failed, f"{failed} of {len(seeds)} auctions broke a promise")
    if days:
        targets.require(not failed_days, f"{failed_days} of {len(days)} days left something stuck or unlike")
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
