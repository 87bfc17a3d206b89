"""Continuous trading over REST, durable and audited, on real processes."""

import asyncio
import json
import random
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median, quantiles

from benchmarks.intake import BareCaller
from benchmarks.make_case import make_case
from benchmarks.tables import Targets, print_table
from fmc._clear import run_day
from fmc._day import Day
from fmc._local.plan import plan_services
from fmc._local.processes import ProcessHost
from fmc_schemas import Case
from fmc_schemas.operations import RunLimits

PARTICIPANTS, ORDERS_A_SECOND, SECONDS = 20, 210, 20
_PERIODS = 4


async def _trade(path: str, callers: list[tuple[str, list[str], int, str]]) -> tuple[float, list[float]]:
    """Each order is due at its time, and its wait counts from then, so a slow answer hides no other."""
    began, pause = time.perf_counter() + 0.1, PARTICIPANTS / ORDERS_A_SECOND

    async def participant(name: str, zones: list[str], port: int, token: str) -> list[float]:
        caller, dice, waits = BareCaller(port, token), random.Random(name), list[float]()
        due = began + dice.uniform(0, pause)
        while due < began + SECONDS:
            side = dice.choice(["buy", "sell"])
            order = {"id": str(len(waits)), "participant": name, "zone": dice.choice(zones), "side": side}
            terms = {"period": dice.randint(1, _PERIODS), "quantity": round(0.1 + dice.expovariate(0.04), 1)}
            terms["price"] = round(dice.gauss(74 if side == "sell" else 66, 6), 2)
            await asyncio.sleep(due - time.perf_counter())
            await caller.fetch("POST", path, json.dumps(order | terms).encode())
            waits.append(time.perf_counter() - due)
            due += pause
        return waits

    waits = await asyncio.gather(*(participant(*own) for own in callers))
    return time.perf_counter() - began, [wait for own in waits for wait in own]


def measure(targets: Targets) -> None:
    plain = make_case((12, 60, _PERIODS, 20, 0, 120), 1, blocks=False)
    for number, zone in enumerate(plain["zones"]):
        zone["exchange"] = "AB"[number % 2]
    case = Case.model_validate(plain)
    with (
        tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory,
        closing(ProcessHost(Path(directory))) as host,
        closing(Day(case, plan_services(case).start(host, {}))) as day,
    ):
        day.load()
        run_day(day, RunLimits(), None)
        day.coordinator.open_intraday(day.auction_id, by_clock=False)
        exchanges = list(zip((own for own in day.services if own.role == "px"), day.exchanges, strict=True))
        callers = []
        for number in range(PARTICIPANTS):
            (address, client), name = exchanges[number % 2], f"trader {number}"
            callers.append(
                (name, address.zones, int(address.url.rpartition(":")[2]), client.issue_token(name))
            )
        seconds, waits = asyncio.run(_trade(f"/v1/auctions/{day.auction_id}/intraday/orders", callers))
        trades = day.coordinator.intraday_status(day.auction_id).trades
    rate, slowest = len(waits) / seconds, 1000 * quantiles(waits, n=100)[-1]
    row = {"Orders/s": f"{rate:.0f}", "Trades": f"{trades:,}", "Median, ms": f"{1000 * median(waits):.0f}"}
    print_table([row | {"99th percentile, ms": f"{slowest:.0f}"}])
    targets.at_least("orders a second over REST", rate, 200)
    targets.at_most("their 99th percentile in ms", slowest, 250)
