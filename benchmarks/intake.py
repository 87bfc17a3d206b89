"""How fast one exchange takes orders, on SQLite and PostgreSQL: `python -m benchmarks.intake`."""

import asyncio
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from benchmarks.postgres import postgres
from benchmarks.tables import Targets, print_table

PARTICIPANTS, SECONDS, BATCHES, BATCH = 50, 10, 40, 5000
RIVAL_ORDERS, RIVAL_SECONDS, ORDERS_A_SECOND = 199_000, 20, 25
OPERATOR = "operator-token-of-the-benchmark"
AUCTION = "/v1/auctions/day"
ORDERS = AUCTION + "/zones/A/orders"


class BareCaller:
    """A bare HTTP client, as the callers share the machine's cores with the exchange."""

    def __init__(self, port: int, token: str) -> None:
        self._port, self._token = port, token
        self._line: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def call(self, method: str, path: str, body: bytes = b"") -> Any:
        return json.loads(await self.fetch(method, path, body))

    async def fetch(self, method: str, path: str, body: bytes = b"") -> bytes:
        reader, writer = self._line = self._line or await asyncio.open_connection("127.0.0.1", self._port)
        head = f"{method} {path} HTTP/1.1\r\nHost: px\r\nAuthorization: Bearer {self._token}\r\n"
        writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = (await reader.readuntil(b"\r\n\r\n")).lower()
        content = await reader.readexactly(int(answer.split(b"content-length:")[1].split()[0]))
        if answer.split()[1] not in (b"200", b"201"):
            raise RuntimeError(f"{method} {path}: {content.decode()}")
        return content


def _batch(participant: str, first: int, count: int) -> bytes:
    orders = [
        {"id": f"{participant}-{n}", "participant": participant, "period": n % 96 + 1}
        | {"side": ("buy", "sell")[n % 2], "price": n % 997 / 4, "quantity": 1 + n % 50}
        for n in range(first, first + count)
    ]
    return json.dumps({"curve_orders": orders}).encode()


async def _measure(port: int) -> tuple[float, list[float]]:
    operator = BareCaller(port, OPERATOR)
    terms = {"delivery_day": "2026-06-16", "mtu_minutes": 15, "periods": 96, "zones": [{"id": "A"}]}
    await operator.call("PUT", AUCTION, json.dumps(terms).encode())

    async def participant(name: str) -> BareCaller:
        issued = await operator.call("POST", "/v1/tokens", json.dumps({"participant": name}).encode())
        return BareCaller(port, issued["token"])

    async def poll(reader: BareCaller) -> None:
        await reader.call("POST", ORDERS, _batch("reader", 0, 200))
        while True:
            await reader.call("GET", ORDERS)
            await asyncio.sleep(0.05)

    polling = asyncio.create_task(poll(await participant("reader")))
    bulk, batches = await participant("bulk"), [_batch("bulk", n * BATCH, BATCH) for n in range(BATCHES)]
    began = time.perf_counter()
    stored = sum([(await bulk.call("POST", ORDERS, batch))["stored"] for batch in batches])
    rate = stored / (time.perf_counter() - began)

    async def trade(name: str, caller: BareCaller, until: float) -> list[float]:
        waits: list[float] = []
        while (sent := time.perf_counter()) < until:
            await caller.call("POST", ORDERS, _batch(name, len(waits), 1))
            waits.append(time.perf_counter() - sent)
        return waits

    callers = {f"P{n}": await participant(f"P{n}") for n in range(PARTICIPANTS)}
    until = time.perf_counter() + SECONDS
    waits = await asyncio.gather(*(trade(name, caller, until) for name, caller in callers.items()))
    if not polling.cancel():
        polling.result()
    return rate, [wait for own in waits for wait in own]


def _rival(port: int, token: str, until: float) -> int:
    """Sends its largest requests back to back, beside its full rate of small ones. Returns how many large."""
    whole, calls = _batch("rival", 0, RIVAL_ORDERS), 0
    ids = json.dumps({"ids": [f"rival-{n}" for n in range(1_500_000)]}).encode()
    file = "period,side,price,quantity\n" + "".join(
        f"{n % 96 + 1},buy,{n % 997},1\n" for n in range(RIVAL_ORDERS)
    )
    large = [
        ("POST", ORDERS + "?replace=true", whole),
        ("PUT", ORDERS, whole),
        ("GET", ORDERS, b""),
        ("POST", ORDERS.replace("orders", "cancellations"), ids),
        ("POST", ORDERS + "?replace=true&mtu=15", file.encode()),
    ]

    async def small() -> None:
        caller = BareCaller(port, token)
        while time.time() < until:
            await asyncio.gather(caller.fetch("DELETE", ORDERS + "/none"), asyncio.sleep(0.011))

    async def send() -> None:
        nonlocal calls
        caller, beside = BareCaller(port, token), asyncio.create_task(small())
        for request in cycle(large):
            await caller.fetch(*request)
            calls += 1
            if calls >= len(large) and time.time() > until:
                break
        await beside

    asyncio.run(send())
    return calls


async def _beside_a_rival(port: int) -> tuple[int, list[float]]:
    """Each order is sent at its time, whether or not the one before is answered. A refusal raises."""
    operator, waits = BareCaller(port, OPERATOR), []
    rival, own = [
        (await operator.call("POST", "/v1/tokens", json.dumps({"participant": name}).encode()))["token"]
        for name in ("rival", "modest")
    ]

    async def trade(number: int) -> None:
        sent = time.perf_counter()
        await BareCaller(port, own).call("POST", ORDERS, _batch("modest", number, 1))
        waits.append(time.perf_counter() - sent)

    with ProcessPoolExecutor(1) as process:
        sending = process.submit(_rival, port, rival, time.time() + RIVAL_SECONDS)
        trades: list[asyncio.Task[None]] = []
        while not sending.done():
            trades.append(asyncio.create_task(trade(len(trades))))
            await asyncio.sleep(1 / ORDERS_A_SECOND)
        await asyncio.gather(*trades)
        return sending.result(), waits


@contextmanager
def _exchange(directory: Path, database: str) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"PORT": str(port), "DATABASE_URL": database, "ZONES": '["A"]', "OPERATOR_TOKEN": OPERATOR}
    variables = os.environ | {f"FMC_{name}": value for name, value in settings.items()}
    command = [sys.executable, "-m", "fmc", "serve", "px"]
    with subprocess.Popen(command, env=variables | {"FMC_LOG_LEVEL": "error"}, cwd=directory) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()


def main() -> int:
    rows, figures, rivalry, targets = [], {}, {}, Targets()
    with tempfile.TemporaryDirectory(prefix="fmc-benchmark-") as directory, postgres() as server:
        for name, url in (("SQLite", "sqlite:///px.db"), ("PostgreSQL", server.new_database())):
            with _exchange(Path(directory), url) as port:
                rate, waits = asyncio.run(_measure(port))
                calls, beside = asyncio.run(_beside_a_rival(port))
            rivalry[name] = calls, 1000 * median(beside), 1000 * quantiles(beside, n=100)[-1]
            figures[name] = rate, 1000 * quantiles(waits, n=100)[-1]
            row = {
                "Database": name,
                "Orders/s in batches": f"{rate:,.0f}",
                "Single orders/s": f"{len(waits) / SECONDS:.0f}",
            }
            rows.append(
                row
                | {
                    "Median, ms": f"{1000 * median(waits):.0f}",
                    "99th percentile, ms": f"{figures[name][1]:.0f}",
                }
            )
    print_table(rows)
    headings = "The rival's large requests", "Median beside it, ms", "99th percentile, ms"
    print_table(
        [
            {"Database": name} | {heading: f"{n:.0f}" for heading, n in zip(headings, own, strict=True)}
            for name, own in rivalry.items()
        ]
    )
    for name, (rate, slowest) in figures.items():
        targets.at_least(f"{name}: orders a second", rate, 20_000)
        targets.at_most(f"{name}: 99th percentile in ms", slowest, 250)
        targets.at_most(f"{name}: 99th percentile beside a rival in ms", rivalry[name][2], 500)
    return int(targets.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
