"""One seeded day through every market, by the clock and over a lossy network, and all that must hold after
it.

Two TSOs, two exchanges and the coordinator do by themselves whatever the timetable allows.
"""

import gc
import logging
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx

from benchmarks.faults.network import LossyNetwork
from benchmarks.month.market import GRID
from fmc._local.plan import plan_services
from fmc_lib import clock
from fmc_lib.service import Party
from fmc_schemas import Case

DAY, BEGINS = "2027-06-16", datetime(2027, 6, 15, 22, tzinfo=UTC)
PATH, SALE = f"/v1/auctions/{DAY}", f"/v1/rights-auctions/day-{DAY}-option"
PERIODS, FIRMS = range(1, 25), ("ash", "elm", "oak")
TSO_OF, EXCHANGE_OF = {"1": "tso-A", "2": "tso-A", "3": "tso-B"}, {"1": "px-X", "2": "px-Y", "3": "px-Y"}
TSOS, EXCHANGES = ("tso-A", "tso-B"), ("px-X", "px-Y")
_ZONES = [{"id": zone, "tso": TSO_OF[zone][-1], "exchange": EXCHANGE_OF[zone][-1]} for zone in "123"]
_TIMETABLE = {"zones": _ZONES, "mtu_minutes": 60, "open_auctions": 1}
_INTRADAY = {"auctions": [{"gate_closure": "15:00"}]}
_SHARE_OF_FAULTS = 0.15


def until_idle(parties: Sequence[Party]) -> None:
    """Lets each party do all that is due, until none has anything more to do because of the others."""
    before = None
    while before != (before := [party.database.version for party in parties]):
        for party in parties:
            party.jobs.wait_until_idle()


def simulate(seed: int) -> tuple[list[str], Counter[str]]:
    """Returns what is wrong at the end of the day, and a count of what happened."""
    logging.getLogger("fmc_lib").addHandler(logging.NullHandler())
    with (
        tempfile.TemporaryDirectory(prefix="fmc-day-") as directory,
        closing(LossyNetwork(Path(directory), seed, _SHARE_OF_FAULTS)) as network,
    ):
        try:
            day = _Day(network, seed)
            gc.freeze()  # As a service on a socket does, or each party's tidying would scan all the modules.
            day.play()
            return list(_faults(day)), network.tally
        except (httpx.HTTPStatusError, TimeoutError) as error:
            return [
                f"it is stuck: {error} {getattr(error, 'response', httpx.Response(0)).text}"
            ], network.tally
        finally:
            gc.unfreeze()
            clock.follow(None)


class _Day:
    def __init__(self, network: LossyNetwork, seed: int) -> None:
        self.network, self._dice = network, random.Random(seed)
        self._set_clock(BEGINS - timedelta(hours=22))
        everywhere = {"durable": False, "clock_offset_file": network.directory / "clock"}
        settings: dict[str, dict[str, Any]] = {
            "all": everywhere | {"timetable": _TIMETABLE | {"intraday": _INTRADAY}},
            "tso": {"balance_alone_minutes": 5},
            "px": {"futures_settle_at": "18:00"},
            "coordinator": {"balancing_minutes": 15, "redispatch_minutes": 45},
        }
        case = Case.model_validate(
            {"format": "fmc-case/1", "delivery_day": DAY, "mtu_minutes": 60, "periods": 24, "zones": _ZONES}
        )
        self._clients = {
            service.name: httpx.Client(
                base_url=service.url,
                transport=network.direct[service.url],
                headers={"Authorization": f"Bearer {service.token}"},
            )
            for service in plan_services(case).start(network, settings)
        }

    def call(self, name: str, method: str, path: str, body: object = None) -> Any:
        sent: dict[str, Any] = {"content": body} if isinstance(body, bytes) else {"json": body}
        return self._clients[name].request(method, path, **sent).raise_for_status().json()

    def read(self, name: str, path: str) -> Any:
        return self.call(name, "GET", path)

    def play(self) -> None:
        self._before_the_gate()
        self._at(hours=-12)  # The day-ahead gate.
        self._send_books(PATH + "-ida1", megawatts=40)
        self._trade(first_period=1)
        self._at(hours=-9, minutes=-10)  # Zones stop trading with each other.
        self._trade(first_period=1)
        self._at(hours=-9)
        self._at(hours=-6)  # The futures are settled.
        self._offer()
        self._at(minutes=-45)
        for period in PERIODS:
            self._at(hours=period - 1, minutes=-15)
            self._trade(first_period=period + 2)
            if any(len(self.read(tso, PATH + "/balancing/periods")["periods"]) < period for tso in TSOS):
                self._at(hours=period - 1, minutes=-5)  # A TSO that was cut off balances alone.
        self.network.share_of_faults = 0
        self.network.deliver_late(everything=True)
        self._at(hours=23, minutes=30)

    def _set_clock(self, moment: datetime) -> None:
        (self.network.directory / "clock").write_text(str(moment.timestamp() - time.time()))

    def _at(self, **offset: float) -> None:
        """Steps the clock to a time from the day's beginning, and on through the pauses of failed jobs."""
        moment = BEGINS + timedelta(**offset)
        for retry in range(20):
            self._set_clock(max(moment + timedelta(seconds=6 * retry), clock.moment()))
            until_idle(self.network.parties)
            if not any(party.jobs.failing() for party in self.network.parties):
                return

    def _before_the_gate(self) -> None:
        calculation = {"grid": "g", "rules": {"contingencies": "none", "elements": ["1-2-1", "2-3-1"]}}
        for tso in TSOS:
            self.call(tso, "PUT", "/v1/grids/g", GRID)
            self.call(tso, "PUT", "/v1/standing-instructions", {"domain": calculation})
        right = {"participant": "ash", "from": "1", "to": "3"}
        self.call(TSOS[0], "POST", f"/v1/forecasts/d-2/{DAY}/calculation", calculation)
        self.call(TSOS[0], "PUT", SALE, {"horizon": "day", "delivery": DAY, "fraction": 0.2})
        bids = [right | {"id": str(t), "period": t, "quantity": 20, "price": 2} for t in PERIODS]
        self.call(TSOS[0], "POST", SALE + "/bids", {"bids": bids})
        self.call(TSOS[0], "POST", SALE + "/run")
        self.call(TSOS[0], "PUT", PATH + "/nominations", {"nominations": [right | {"megawatts": 5}]})
        for firm, side in (("ash", "sell"), ("oak", "buy")):
            future = {"id": "f", "participant": firm, "side": side, "price": 30, "quantity": 5}
            self.call("px-X", "POST", f"/v1/contracts/1>3/base/{DAY}/orders", future)
        self._send_books(PATH, megawatts=300)
        self._at(hours=-15)  # Nominations have closed, and the domains are calculated.

    def _send_books(self, auction: str, megawatts: float) -> None:
        """Zone 1 is cheap and zone 3 dear, by more than the line between them can carry."""
        for zone, exchange in EXCHANGE_OF.items():
            sides = (("sell", 25 * int(zone), 3 * megawatts), ("buy", 200, megawatts * int(zone) / 1.5))
            orders = [
                {"id": f"{side}{t}", "participant": self._dice.choice(FIRMS), "period": t, "side": side}
                | {"price": self._near(price), "quantity": self._near(quantity)}
                for side, price, quantity in sides
                for t in PERIODS
            ]
            self.call(exchange, "POST", f"{auction}/zones/{zone}/orders", {"curve_orders": orders})

    def _offer(self) -> None:
        for zone, tso in TSO_OF.items():
            ways = [
                {"id": way + zone, "participant": self._dice.choice(FIRMS), "direction": way}
                | {"price": self._near(price), "quantity": 500}
                for way, price in (("up", 120), ("down", 10))
            ]
            bids = [
                way | {"id": f"{way['id']}-{t}", "zone": zone, "period": t} for way in ways for t in PERIODS
            ]
            needs = [{"zone": zone, "period": t, "megawatts": self._dice.randint(-40, 40)} for t in PERIODS]
            self.call(
                tso, "POST", PATH + "/redispatch/offers", {"offers": [way | {"node": zone} for way in ways]}
            )
            self.call(tso, "POST", PATH + "/balancing/bids", {"bids": bids})
            self.call(tso, "POST", PATH + "/balancing/needs", {"needs": needs})

    def _trade(self, first_period: int) -> None:
        """Sends a few continuous orders, and gives up on those that are refused for now."""
        for side in ("sell", "buy") if first_period <= PERIODS[-1] else ():
            zone = self._dice.choice("123")
            order = {
                "id": f"{self._dice.getrandbits(32)}",
                "participant": self._dice.choice(FIRMS),
                "zone": zone,
            }
            terms = {"side": side, "period": first_period, "quantity": self._near(10)}
            terms["price"] = self._near(50 if side == "sell" else 60)
            answer = self._clients[EXCHANGE_OF[zone]].post(PATH + "/intraday/orders", json=order | terms)
            self.network.tally[f"simulated orders answered {answer.status_code}"] += 1
            if answer.status_code != 503:
                answer.raise_for_status()

    def _near(self, value: float) -> float:
        return round(value * self._dice.uniform(0.8, 1.2), 1)


def _faults(day: _Day) -> Iterator[str]:
    for name in (*TSOS, *EXCHANGES, "coordinator"):
        yield from (f"{name} is stuck: {job}" for job in day.read(name, "/v1/failing-jobs")["jobs"])
    for auction in (PATH, PATH + "-ida1"):
        if (agreement := day.read("coordinator", auction + "/agreement"))[
            "state"
        ] != "published" or not agreement["agreed"]:
            yield f"the parties do not all hold a published result: {agreement}"
    yield from _trading_faults(day)
    yield from _activation_faults(day)
    yield from _money_faults(day)


def _trading_faults(day: _Day) -> Iterator[str]:
    held = {
        name: day.read(name, PATH + "/intraday/positions")["net_positions"]
        for name in (*TSOS, *EXCHANGES, "coordinator")
    }
    day.network.tally["simulated trades"] += day.read("coordinator", PATH + "/intraday")["trades"]
    for name, positions in held.items():
        for zone, own in positions.items():
            if [round(megawatts, 1) for megawatts in own] != held["coordinator"][zone]:
                yield f"{name} holds other continuous positions in zone {zone}"
    for exchange in EXCHANGES:
        if day.read(exchange, PATH + "/intraday/orders?resting=true")["orders"]:
            yield f"{exchange} still has orders that rest or are pending"


def _activation_faults(day: _Day) -> Iterator[str]:
    plans = [
        [(plan["number"], plan["changes"]) for plan in day.read(name, PATH + "/redispatch/plans")["plans"]]
        for name in (*TSOS, "coordinator")
    ]
    if not plans[0] or plans[1:] != [plans[0]] * 2:
        yield f"the parties hold no plan of redispatch, or different ones: {[len(own) for own in plans]}"
    balanced = {
        name: {own["period"]: own for own in day.read(name, PATH + "/balancing/periods")["periods"]}
        for name in (*TSOS, "coordinator")
    }
    for period in PERIODS:
        if any(period not in balanced[tso] for tso in TSOS):
            yield f"period {period} is not balanced at every TSO"
            continue
        coupled = balanced["coordinator"].get(period)
        for zone, tso in TSO_OF.items():
            took_part = coupled and zone in coupled["needs"]
            day.network.tally[f"simulated zones balanced {'together' if took_part else 'alone'}"] += 1
            if took_part and coupled and balanced[tso][period]["net_positions"] != coupled["net_positions"]:
                yield f"{tso} holds another period {period} than the coordinator"
        if abs(sum(balanced[tso][period]["net_positions"][zone] for zone, tso in TSO_OF.items())) > 1e-6:
            yield f"the TSOs' exchanges in period {period} do not add up to 0"
    for tso in TSOS:
        day.call(tso, "POST", PATH + "/imbalance/settlement")
        if any(None in prices for prices in day.read(tso, PATH + "/imbalance/prices")["prices"].values()):
            yield f"{tso} lacks an imbalance price"


def _money_faults(day: _Day) -> Iterator[str]:
    def booked(name: str, path: str, role: str, word: str) -> dict[tuple[str, str], float]:
        lines = day.read(name, path + "/statement")["lines"]
        return {
            (line["entry"], line["name"]): line["amount"]
            for line in lines
            if line["role"] == role and word in f"{line['entry']} {line['item']}"
        }

    for path in (PATH, PATH + "-ida1", PATH + "/intraday"):
        at_exchanges = [booked(name, path, "exchange", "transfer") for name in EXCHANGES]
        if at_exchanges[0] | at_exchanges[1] != booked("coordinator", path, "exchange", "transfer"):
            yield f"the exchanges and the coordinator book other transfers for {path}"
    for path, word in (
        (SALE, ""),
        (PATH, ""),
        (PATH + "/redispatch", "shared"),
        (PATH + "/balancing", "exchanged"),
    ):
        if booked(TSOS[0], path, "tso", word) != booked(TSOS[1], path, "tso", word):
            yield f"the TSOs book other amounts for {path}"
    if not any(report["final_prices"] for report in day.read("px-X", "/v1/futures/days")["days"]):
        yield "the future has no final price"
