"""Continuous trading after a published auction while a party is killed, and all that must hold after it."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.faults.stage import Stage
from fmc_coordinator.intraday import replay_trading

_ORDERS_OF_EACH, _PATIENCE_SECONDS = 25, 60


class Trading:
    def __init__(self, stage: Stage, path: str, seed: int, tally: Counter[str]) -> None:
        self._stage, self._auction, self._path = stage, path, path + "/intraday"
        self._seed, self._tally = seed, tally
        self._exchanges = [name for name, service in stage.services.items() if service.role == "px"]
        self._acknowledged: dict[tuple[str, str], Any] = {}  # By exchange and id, its latest state.
        self._refused: set[tuple[str, str]] = set()

    def faults(self, kill: Callable[[str], None]) -> list[str]:
        stage, dice = self._stage, random.Random(self._seed)
        stage.call("coordinator", "PUT", self._path, {"by_clock": False}).raise_for_status()
        role = ("px", "coordinator", "tso")[self._seed % 3]
        victim = dice.choice([name for name, service in stage.services.items() if service.role == role])
        moment = dice.randrange(_ORDERS_OF_EACH * len(self._exchanges) // 2)
        with ThreadPoolExecutor() as threads:
            trading = [threads.submit(self._trade, name) for name in self._exchanges]
            while len(self._acknowledged) < moment and not all(own.done() for own in trading):
                time.sleep(0.002)
            kill(victim)
            for own in trading:
                own.result()
        stage.call("coordinator", "POST", self._path + "/closure").raise_for_status()
        return list(self._check())

    def _trade(self, exchange: str) -> None:
        """Sends each order until it has an answer. One in three gives up after a refusal."""
        dice, zones = random.Random(f"{self._seed} {exchange}"), self._stage.services[exchange].zones
        for number in range(_ORDERS_OF_EACH):
            order = {"id": str(number), "participant": f"trader {number % 3}", "zone": dice.choice(zones)}
            order |= {"side": dice.choice(["buy", "sell"]), "period": dice.randint(1, 2)}
            terms = {"price": round(dice.gauss(70, 5), 2), "quantity": round(dice.uniform(1, 80), 1)}
            terms |= dice.choice([{}, {}, {"peak": 20}, {"restriction": "ioc"}, {"restriction": "fok"}])
            key, deadline = (exchange, str(number)), time.monotonic() + _PATIENCE_SECONDS
            while True:
                answer = self._stage.call(exchange, "POST", self._path + "/orders", order | terms)
                self._tally[f"continuous orders answered {answer.status_code}"] += 1
                if answer.status_code == 201:
                    self._acknowledged[key] = answer.json()
                    break
                if answer.status_code not in (202, 503) or time.monotonic() > deadline:
                    raise RuntimeError(f"{exchange}: {answer.text}")
                time.sleep(0.05)
                if answer.status_code == 503 and number % 3 == 0 and self._is_unsent(exchange, order["id"]):
                    self._refused.add(key)
                    break
            if number % 5 == 4:
                self._stage.call(
                    exchange, "DELETE", f"{self._path}/orders/{number - 3}?participant=trader {number % 3}"
                )

    def _is_unsent(self, exchange: str, name: str) -> bool:
        """A repeat of a pending order is refused too, and says nothing of the first."""
        held = self._get(exchange, "/orders")["orders"]
        return all(own["order"]["id"] != name or own["status"] == "refused" for own in held)

    def _get(self, name: str, path: str = "") -> Any:
        return self._stage.call(name, "GET", self._path + path).raise_for_status().json()

    def _check(self) -> Iterator[str]:
        stage, deadline = self._stage, time.monotonic() + _PATIENCE_SECONDS
        if disputed := stage.disputed_transfers(self._path):
            yield f"the ledgers disagree on the continuous trades of {', '.join(disputed)}"
        while (status := self._get("coordinator"))["confirmed_trades"] < status["trades"]:
            if time.monotonic() > deadline:
                yield f"the TSOs have not confirmed the trades: {status}"
                return
            time.sleep(0.05)
        self._tally["continuous trades"] += status["trades"]
        sides, sold = Counter[tuple[int, str]](), Counter[tuple[str, int]]()
        for exchange in self._exchanges:
            fills = self._get(exchange, "/fills")["fills"]
            yield from self._lost_at(exchange, fills)
            for fill in fills:
                sides[fill["trade"], fill["side"]] += 1
                sold[fill["zone"], fill["period"]] += round(10 * fill["quantity"]) * (-1) ** (
                    fill["side"] == "buy"
                )
        if sides != {(n + 1, side): 1 for n in range(status["trades"]) for side in ("buy", "sell")}:
            yield "a trade lacks a side, or has one twice"
        for name in (name for name, service in stage.services.items() if service.role != "px"):
            held = self._get(name, "/positions")["net_positions"]
            if any(
                round(10 * mw) != sold[zone, t] for zone, own in held.items() for t, mw in enumerate(own, 1)
            ):
                yield f"{name} holds other continuous positions than the exchanges"
        log = stage.directory / "log.jsonl"
        log.write_bytes(stage.call("coordinator", "GET", self._auction + "/messages").content)
        if (replayed := replay_trading(log)) != (status["trades"], []):
            yield f"the log replays to other trades: {replayed}"

    def _lost_at(self, exchange: str, fills: list[Any]) -> Iterator[str]:
        held = {own["order"]["id"]: own for own in self._get(exchange, "/orders")["orders"]}
        for (name, order), state in self._acknowledged.items():
            if name == exchange:
                if held.get(order, {}).get("order") != state["order"] or held[order]["status"] == "refused":
                    yield f"{exchange} has lost order {order}"
                if any(fill not in fills for fill in state["fills"]):
                    yield f"{exchange} has lost a trade of order {order}"
        for order, state in held.items():
            filled = round(sum(fill["quantity"] for fill in fills if fill["order"] == order), 1)
            most = 0 if (exchange, order) in self._refused else state["order"]["quantity"]
            if not filled == state["filled"] <= most or state["status"] in ("pending", "resting"):
                yield f"{exchange} holds order {order} as {state}, with fills of {filled} MW"
