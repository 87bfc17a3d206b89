"""One seeded auction under faults, and all that must hold after it."""

import random
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import fmc
from benchmarks import make_case as generator
from benchmarks.faults.relay import Message, Reply
from benchmarks.faults.stage import Stage
from benchmarks.faults.trading import Trading
from fmc_coordinator.auction.run import replay
from fmc_schemas import Book, Case, Result

TIME_LIMIT = 120
_STEPS, _COST = 6, 70.0
_SIZE = (3, 15, 24, _STEPS, 5, 10)  # in the order of the generator's sizes
_TIMING = {"seconds", "iterations"}
# One in each auction, besides the kills.
MISHAPS = ("restores of px", "restores of tso", "restores of coordinator", "full disk", "second coordinators")


def make_case(seed: int) -> dict[str, Any]:
    """Two TSOs, and four exchanges in three zones. The shared zone has every kind of order."""
    case = generator.make_case(_SIZE, seed, sloped=0.2)
    for n, row in enumerate(case["network"]["regions"][0]["constraints"]):
        row["tso"] = "AB"[n % 2]
    book = case["books"]["Z2"]
    for order in book["curve_orders"] + book["block_orders"]:
        if order["participant"].endswith(("P2", "P3")):
            order["exchange"] = "second"
    for n, order in enumerate(book["curve_orders"]):
        if n % _STEPS in (3, 4) and order["period"] % 4 == 1:
            order["periods"] = 4
    book["block_orders"] += [
        {"id": side, "participant": "store", "side": side, "price": _COST, "loop": "cycle"}
        | {"first_period": first, "quantities": [100.0] * 4}
        for side, first in (("buy", 1), ("sell", 17))
    ]
    steps = [
        {"period": t, "price": _COST * share, "quantity": 150.0} for t in range(1, 25) for share in (0.5, 1)
    ]
    plant = {"id": "plant", "participant": "steam", "side": "sell", "steps": steps, "exchange": "second"}
    book["complex_orders"] = [plant | {"fixed_term": 100 * _COST, "min_volume": 60.0}]
    return case


class Trial:
    def __init__(self, stage: Stage, seed: int, tally: Counter[str]) -> None:
        self._stage, self._tally, self._random = stage, tally, random.Random(seed)
        self._seed = seed
        self._case, self._path = make_case(seed), f"/v1/auctions/seed-{seed}"
        self._books = {
            (stage.host(zone, exchange), zone): book
            for zone, books in Case.model_validate(self._case).books_by_exchange().items()
            for exchange, book in books.items()
        }
        self._exchanges = [name for name, _ in self._books]
        self._lock, self._count = threading.Lock(), 0
        self._late: list[threading.Timer] = []
        # A run has about 70 messages. The last steps are few, and matter most, so they are aimed at as well.
        points = [*range(70), *["outcome", "schedules", "confirmation"] * 8]
        self._kills = {
            self._random.choice(points): self._random.choice(
                ["coordinator", "sender's peer", *stage.services]
            )
            for _ in range(self._random.randint(1, 3))
        }
        self._outage = self._random.choice(self._exchanges) if self._random.random() < 0.15 else None
        self._outage_from = self._random.randrange(40)
        self._mishap = MISHAPS[seed // 2 % len(MISHAPS)]
        role = self._mishap.rpartition(" ")[2]
        named = [name for name, service in stage.services.items() if role in (service.role, "disk")]
        self._stricken = self._random.choice(named or ["coordinator"])
        # None is after publication.
        self._struck_at = self._random.choice([*self._random.sample(points, 2), None])
        self._backed_up_at = self._random.choice([0, 0, self._random.randrange(1, 70)])
        self._broken: list[str] = []

    def faults(self) -> list[str]:
        stage = self._stage
        if self._mishap.startswith("restores"):
            self._backup = stage.back_up(self._stricken)
        stage.load(self._path, self._case)
        self._submit_orders()
        if self._mishap == "second coordinators":
            stage.add_standby()
        stage.carry = self._carry
        limits = {"time_limit": TIME_LIMIT} | ({"decouple_after": 1.5} if self._outage else {})
        stage.call("coordinator", "POST", self._path + "/run", limits).raise_for_status()
        status = stage.await_state("coordinator", self._path, "published", "failed")
        first = stage.call("coordinator", "GET", self._path + "/result").json()
        stage.carry = Message.deliver
        with self._lock:
            self._kills, pending, self._struck_at = {}, self._struck_at != "done", "done"
        for timer in self._late:
            timer.join()
        if pending:
            self._strike()
        if status["state"] == "failed":
            return [f"the auction failed: {status['failure']}"]
        faults = [*self._broken, *self._check(first)]
        stage.restore_address()
        return faults or Trading(stage, self._path, self._seed, self._tally).faults(self._kill_in_trading)

    def _kill_in_trading(self, name: str) -> None:
        self._tally[f"kills of {name.partition('-')[0]} during trading"] += 1
        self._stage.restart(name)

    def _submit_orders(self) -> None:
        """An order counts as acknowledged once its batch has a receipt, and is then never sent again."""
        victim = self._random.choice(self._exchanges)
        moment = self._random.uniform(0, 0.1)

        def submit(name: str, zone: str) -> None:
            book, path = self._books[name, zone].model_dump(), f"{self._path}/zones/{zone}/orders"
            curves = book.pop("curve_orders")
            for batch in [*({"curve_orders": curves[n::8]} for n in range(8)), book]:
                self._stage.call(name, "POST", path, batch).raise_for_status()

        with ThreadPoolExecutor() as threads:
            submitting = [threads.submit(submit, name, zone) for name, zone in self._books]
            time.sleep(moment)
            self._restart(victim)
            for submission in submitting:
                submission.result()

    def _restart(self, name: str) -> None:
        self._tally[f"kills of {name.partition('-')[0]}"] += 1
        self._stage.restart(name)

    def _strike(self) -> None:
        stage, name = self._stage, self._stricken
        self._tally[self._mishap] += 1
        with stage.undisturbed:
            if self._mishap == "second coordinators":
                stage.drop_standby(takes_over=True)
            elif self._mishap == "full disk":
                stage.call(name, "GET", "/health")
                stage.fill_disk(name)
                time.sleep(0.3)
                refusing = stage.call(name, "GET", "/ready").status_code
                stage.fill_disk(name, False)
                if (refusing, stage.call(name, "GET", "/ready").status_code) != (503, 200):
                    self._broken.append(f"{name}'s /ready does not follow its disk")
            else:
                stage.put_back(name, self._backup)

    def _back_up(self) -> None:
        with self._stage.undisturbed:
            self._backup = self._stage.back_up(self._stricken)

    def _carry(self, message: Message) -> Reply | None:
        if not message.path.startswith(self._path + "/"):
            return message.deliver()
        with self._lock:
            self._count += 1
            victim = self._kills.pop(self._count, None) or self._kills.pop(message.step, None)
            dice, pause = self._random.random(), self._random.uniform(0, 0.4)
            if self._struck_at in (self._count, message.step):
                self._struck_at = "done"
                self._later(pause / 20, self._strike)
            elif self._count == self._backed_up_at and self._mishap.startswith("restores"):
                self._later(0, self._back_up)
        if message.peer == self._outage and self._count >= self._outage_from:
            return None
        if victim:  # Before the message arrives, while it is handled, or just after.
            self._later(
                pause / 20, lambda: self._restart(message.peer if victim == "sender's peer" else victim)
            )
        fault = ["lost", "answer lost", "repeated", "repeated late", "delayed", "overtaken", ""][
            min(int(dice * 50), 6)
        ]
        self._tally[f"messages {fault}".strip()] += 1
        if fault in ("repeated late", "overtaken"):
            self._later(2 * pause, message.deliver)
        if fault in ("lost", "overtaken"):
            return None
        if fault == "delayed":
            time.sleep(pause)
        if fault == "repeated":
            message.deliver()
        reply = message.deliver()
        return None if fault == "answer lost" else reply

    def _later(self, seconds: float, act: Callable[[], object]) -> None:
        def guarded() -> None:
            try:
                act()
            except Exception as error:
                self._broken.append(f"a fault could not be staged: {error!r}")

        timer = threading.Timer(seconds, guarded)
        timer.start()
        self._late.append(timer)

    def _check(self, first: dict[str, Any]) -> Iterator[str]:
        stage, path, case = self._stage, self._path, Case.model_validate(self._case)
        result = Result.model_validate(stage.gather(path))
        self._tally["auctions with a decoupled exchange"] += result.status == "decoupled"
        yield from fmc.verify(case, result)
        if stage.call("coordinator", "GET", path + "/result").json() != first:
            yield "the result changed after it was published"
        for (name, zone), book in self._books.items():
            held = Book.model_validate(stage.call(name, "GET", f"{path}/zones/{zone}/orders").json())
            if _by_id(held) != _by_id(book):
                yield f"{name} does not hold the orders that it acknowledged"
            alone = (
                zone in result.decoupled_zones or stage.services[name].exchange in result.decoupled_exchanges
            )
            if alone and not self._outage:
                yield f"{name} came back in time, but was decoupled"
            if stage.await_state(name, path, "firm", "decoupled")["state"] != ("firm", "decoupled")[alone]:
                yield f"{name} and the coordinator disagree on its decoupling"
            prices = stage.call(name, "GET", f"{path}/zones/{zone}/schedule").json()["prices"]
            if not alone and prices != result.prices[zone]:
                yield f"{name} holds other prices"
        if disputed := stage.disputed_transfers(path):
            yield f"the ledgers disagree on the transfers of {', '.join(disputed)}"
        for name in (name for name, service in stage.services.items() if service.role == "tso"):
            if (
                stage.call(name, "GET", path + "/schedules").json().get("net_positions")
                != result.net_positions
            ):
                yield f"{name} holds other schedules"
        if not (agreement := stage.call("coordinator", "GET", path + "/agreement").json()).get("agreed"):
            yield f"the coordinator finds no agreement: {agreement}"
        if result.status != "decoupled":
            undisturbed = fmc.clear(case, in_process=True, time_limit=TIME_LIMIT)
            if undisturbed.model_dump(exclude=_TIMING) != result.model_dump(exclude=_TIMING):
                yield "the result is not the undisturbed one"
        log = stage.directory / "log.jsonl"
        log.write_bytes(stage.call("coordinator", "GET", path + "/messages").content)
        yield from (f"replay: {difference}" for difference in replay(log, result).differences)


def _by_id(book: Book) -> dict[str, object]:
    return {order.id: order for order in book.orders()}
