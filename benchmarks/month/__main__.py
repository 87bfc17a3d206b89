"""`python -m benchmarks.month [--days N]`: participants trade, and the parties do the rest."""

import argparse
import random
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from benchmarks.month.market import EXCHANGES, OFFICE, TSOS, Market, Stuck
from benchmarks.tables import Targets, print_table
from fmc_schemas.auction import TIME_ZONE, periods_in_day

SHORT_DAY = date(2027, 3, 28)
# Caches and the allocator's pools fill in the first days, so growth is judged over the second half.
LEAST_DAYS_FOR_MEMORY, MOST_MEGABYTES_A_DAY = 20, 0.25
NOMINATED, BORDER = 10, {"from": "1", "to": "3"}


def eve(day: date, hour: int) -> datetime:
    return datetime.combine(day - timedelta(days=1), time(hour), ZoneInfo(TIME_ZONE))


def trade_rights(market: Market, day: date) -> None:
    """Bought by the hour, and used in part. What is not nominated earns the difference in price."""
    sale, hours = f"/v1/rights-auctions/day-{day}-option", range(1, periods_in_day(day, TIME_ZONE, 60) + 1)
    market.set_clock(eve(day, 1))
    market.awaited(OFFICE, sale)
    for trader, price in (("hedger", 7.31), ("wind", 3.17)):
        terms = {"participant": trader, "quantity": 100, "price": price} | BORDER
        bids = [terms | {"id": f"{trader}-{hour}", "period": hour} for hour in hours]
        market.send(trader, OFFICE, "POST", sale + "/bids", {"bids": bids})
    market.set_clock(eve(day, 7))
    market.awaited(OFFICE, sale, lambda own: own["state"] == "cleared")
    nominations = [{"participant": "hedger", "megawatts": NOMINATED} | BORDER]
    market.send("hedger", OFFICE, "PUT", f"/v1/auctions/{day}/nominations", {"nominations": nominations})


def send_orders(market: Market, day: date) -> None:
    """Zone 1 is cheap and zone 3 dear, by more than the grid can carry."""
    draw, periods = random.Random(day.toordinal()).uniform, periods_in_day(day, TIME_ZONE, 15)
    for exchange, zones in EXCHANGES.items():
        for zone in zones:
            seller = ("wind" if zone == "1" else "gas", "sell", 30 * int(zone), 2000)
            for trader, side, price, megawatts in (seller, ("city", "buy", 400, 300 * int(zone))):
                orders = [
                    {"id": f"{trader}-{period}", "participant": trader, "period": period, "side": side}
                    | {
                        "price": round(price + draw(-9, 9), 2),
                        "quantity": round(megawatts * draw(0.9, 1.1), 1),
                    }
                    for period in range(1, periods + 1)
                ]
                path = f"/v1/auctions/{day}/zones/{zone}/orders"
                market.send(trader, exchange, "POST", path, {"curve_orders": orders})


def live(market: Market, day: date) -> list[str]:
    """The eve of a day, and what is wrong at the end of it."""
    path = f"/v1/auctions/{day}"
    trade_rights(market, day)
    send_orders(market, day)
    market.set_clock(eve(day, 11))
    for tso in TSOS:
        market.awaited(tso, path + "/domain/versions", lambda own: bool(own["versions"]))
    market.set_clock(eve(day, 12))
    status = market.awaited("coordinator", path, lambda own: own["state"] in ("published", "failed"))
    if status["state"] == "failed":
        raise Stuck(f"the auction for {day} failed: {status['failure']}")
    result = market.awaited("coordinator", path + "/result")
    ledgers = {
        name: market.awaited(name, path + "/statement")["lines"]
        for name in (*TSOS, *EXCHANGES, "coordinator")
    }
    faults = list(disagreements(ledgers))
    if result["status"] != "converged" or "fallback_periods" in result:
        faults.append("it is not a converged result on a calculated domain")
    if len(result["prices"]["1"]) != periods_in_day(day, TIME_ZONE, 15):
        faults.append("it has the wrong number of periods")
    if not all(market.awaited(tso, path + "/schedules").get("nominations") for tso in TSOS):
        faults.append("a TSO's schedules lack the nominations")
    return [f"{day}: {fault}" for fault in faults]


def balances(lines: list[Any], *items: str) -> dict[tuple[str, str], Decimal]:
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for line in lines:
        if not items or line["item"] in items:
            sums[line["role"], line["name"]] += Decimal(str(line["amount"]))
    return {account: amount for account, amount in sums.items() if amount}


def _as_a_tso_sees_it(lines: list[Any]) -> dict[tuple[str, str], Decimal]:
    """Only the allocation office knows the holders of rights apart."""
    return balances([line | {"name": "holders"} if line["role"] == "participant" else line for line in lines])


def disagreements(ledgers: dict[str, list[Any]]) -> Iterator[str]:
    for name, lines in ledgers.items():
        if not lines or sum(balances(lines).values()):
            yield f"the ledger of {name} is empty, or does not add up to 0"
    for name in EXCHANGES:
        own, theirs = (
            balances(ledgers[book], "transfer").get(("exchange", name)) for book in (name, "coordinator")
        )
        if own is None or own != theirs:
            yield f"{name} books a transfer of {own}, and the coordinator {theirs}"
    if _as_a_tso_sees_it(ledgers[TSOS[0]]) != _as_a_tso_sees_it(ledgers[TSOS[1]]):
        yield "the TSOs' ledgers differ"
    handed = balances(ledgers["coordinator"], "congestion income").get(("tso", "all"))
    for name in TSOS:
        taken = -sum(amount for (role, _), amount in balances(ledgers[name]).items() if role == "coupling")
        if taken != handed:
            yield f"{name} shares out {taken} of congestion income, and the coordinator hands over {handed}"
    if not balances(ledgers[OFFICE], "rights remunerated").get(("participant", "hedger")):
        yield "nothing is paid for the rights that were not nominated"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--days", type=int, default=31, help="The day on which the clocks change is the middle one"
    )
    if (count := parser.parse_args(arguments).days) < 1:
        parser.error("--days must be at least 1")
    days = [SHORT_DAY + timedelta(days=n - count // 2) for n in range(count)]
    faults, memory, targets = list[str](), list[dict[str, float]](), Targets()
    with tempfile.TemporaryDirectory() as directory, Market(Path(directory)) as market:
        market.set_clock(eve(days[0], 0))
        try:
            market.set_up()
            for day in days:
                faults += live(market, day)
                memory.append(market.megabytes())
        except Stuck as error:
            print(error)
    shown = sorted({*range(0, len(memory), 5), *range(len(memory))[-1:]})
    if shown:
        print_table(
            [
                {"Day": str(days[n])} | {f"{name} MB": f"{mb:.1f}" for name, mb in memory[n].items()}
                for n in shown
            ]
        )
    targets.require(len(memory) == count, f"{len(memory)} of {count} days are published and settled")
    targets.require(
        not faults, "; ".join(faults) or "their results are whole, and all ledgers agree to the cent"
    )
    if len(memory) >= LEAST_DAYS_FOR_MEMORY:
        later = memory[len(memory) // 2 :]
        for name in later[0]:
            growth = (later[-1][name] - later[0][name]) / (len(later) - 1)
            targets.at_most(f"the growth of {name} in MB a day", growth, MOST_MEGABYTES_A_DAY)
    else:
        print(f"- not judged: memory, which takes {LEAST_DAYS_FOR_MEMORY} days")
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
