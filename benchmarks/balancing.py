"""Times the coupling of a period with 12 zones and 10,000 bids, durable and audited, on real processes."""

import random
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from benchmarks.make_case import make_case
from benchmarks.tables import Targets, print_table
from fmc._clear import run_day
from fmc._day import Day
from fmc._local.plan import plan_services
from fmc._local.processes import ProcessHost
from fmc_schemas import BalancingBid, Case, Need
from fmc_schemas.operations import RunLimits

BIDS, PERIODS = 10_000, (10, 30, 50, 70, 90)


def _bids(dice: random.Random, zone: str, period: int, count: int) -> list[BalancingBid]:
    """A tenth have a least quantity, and one in fifty is in an exclusive pair."""
    bids = []
    for n in range(count):
        up, quantity = n % 4 < 2, dice.randint(1, 50)
        terms = {
            "id": f"{zone}-{period}-{n}",
            "participant": f"provider {n // 2 % 20}",
            "zone": zone,
            "period": period,
        }
        terms |= {"direction": "up" if up else "down", "quantity": quantity}
        terms |= {"price": round(dice.uniform(80, 400) if up else dice.uniform(-100, 60), 2)}
        terms |= {"min_quantity": dice.choice([quantity, quantity / 2])} if dice.random() < 0.1 else {}
        terms |= {"exclusive_group": f"{zone}-{period}-{n // 2}"} if n % 100 < 2 else {}
        bids.append(BalancingBid.model_validate(terms))
    return bids


def _measured(tsos: int) -> tuple[dict[str, str], float]:
    plain, dice = make_case((12, 15, 96, 20, 0, 120), 1, blocks=False), random.Random(1)
    for number, zone in enumerate(plain["zones"]):
        zone |= {"exchange": "one", "tso": f"{number % tsos}"}
    for number, row in enumerate(plain["network"]["regions"][0]["constraints"]):
        row["tso"] = f"{number % tsos}"
    case, seconds = Case.model_validate(plain), []
    with (
        tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory,
        closing(ProcessHost(Path(directory))) as host,
        closing(Day(case, plan_services(case).start(host, {}))) as day,
    ):
        day.load()
        run_day(day, RunLimits(), None)
        for period in PERIODS:
            for number, zone in enumerate(case.zones):
                tso, count = day.tsos[zone.tso], len(range(number, BIDS, len(case.zones)))
                tso.bid_for_balancing(day.auction_id, _bids(dice, zone.id, period, count))
                tso.state_needs(
                    day.auction_id, [Need(zone=zone.id, period=period, megawatts=round(dice.gauss(0, 400)))]
                )
        for period in PERIODS:
            began = time.perf_counter()
            balanced = day.coordinator.balance(day.auction_id, period)
            seconds.append(time.perf_counter() - began)
            if balanced.cut_off or any(balanced.unmet.values()) or balanced.status != "converged":
                sys.exit(f"period {period} is not balanced: {balanced}")
    row = {"TSOs": str(tsos), "First period, s": f"{seconds[0]:.2f}", "Median, s": f"{median(seconds):.2f}"}
    return row | {"Longest, s": f"{max(seconds):.2f}"}, max(seconds)


def main() -> int:
    targets, runs = Targets(), [_measured(tsos) for tsos in (1, 12)]
    print_table([row for row, _ in runs])
    for row, longest in runs:
        targets.at_most(f"the longest period with {row['TSOs']} TSOs, in seconds", longest, 2)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
