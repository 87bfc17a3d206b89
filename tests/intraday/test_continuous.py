"""Continuous trading across two exchanges, the coordinator and a TSO, as processes."""

import json
import os
import signal
import time
from contextlib import closing
from datetime import UTC, datetime

import pytest
from deployment import call, command, eventually
from markets import buy, link, market, sell

from benchmarks.faults.relay import Message
from benchmarks.faults.stage import Stage
from fmc_schemas import Case

# The day-ahead auction sends 20 MW from A to B in period 1, which leaves 10 that way and 50 back.
CASE = market(
    {"A": [sell("wind", 20, 10)], "B": [buy("city", 20, 90)]}, links=[link("A", "B", 30)], periods=2
)


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    directory = tmp_path_factory.mktemp("stage")
    settings = {"coordinator": {"confirm_seconds": 0, "clock_offset_file": str(directory / "clock")}}
    with closing(Stage(Case.model_validate(CASE), directory, None, settings)) as stage:
        yield stage


class Day:
    def __init__(self, stage, name):
        self.stage, self.auction = stage, f"/v1/auctions/{name}"
        self.path = self.auction + "/intraday"
        stage.load(self.auction, CASE)
        for zone, book in CASE["books"].items():
            stage.call(f"px-{zone}", "POST", f"{self.auction}/zones/{zone}/orders", book).raise_for_status()
        stage.call("coordinator", "POST", self.auction + "/run").raise_for_status()
        stage.await_state("coordinator", self.auction, "published")

    def call(self, name, method, path="", body=None):
        return self.stage.call(name, method, self.path + path, body)

    def get(self, name, path=""):
        return self.call(name, "GET", path).raise_for_status().json()

    def send(self, zone, name, side, quantity, price, participant=None, **more):
        order = {"id": name, "participant": participant or f"firm {zone}", "zone": zone, "side": side}
        order |= {"period": 1, "price": price, "quantity": quantity} | more
        return self.call(f"px-{zone}", "POST", "/orders", order)

    def trade(self, *order, **more):
        state = self.send(*order, **more).raise_for_status().json()
        return state["status"], [(fill["quantity"], fill["price"]) for fill in state["fills"]]

    def statuses(self, zone):
        return {own["order"]["id"]: own["status"] for own in self.get(f"px-{zone}", "/orders")["orders"]}

    def agrees_on(self, sent):
        """Everyone holds that A has sent so much in period 1."""
        expected = {"A": [sent, 0], "B": [-sent, 0]}
        for name in ("coordinator", "tso", "px-A", "px-B"):
            own = {zone: expected[zone] for zone in expected if name[-1] == zone} or expected
            eventually(lambda n=name, o=own: self.get(n, "/positions")["net_positions"] == o, 20)


@pytest.fixture
def unopened(services, request):
    services.carry = Message.deliver
    return Day(services, abs(hash(request.node.name)))


@pytest.fixture
def day(unopened):
    assert unopened.call("coordinator", "PUT", body={"by_clock": False}).json()["cross_zonal"]
    return unopened


def balances(day, name):
    statement = eventually(lambda: day.call(name, "GET", "/statement").json().get("balances"))
    return {own["name"]: own["amount"] for own in statement if own["amount"]}


def test_a_day_by_hand_from_order_to_money_and_replay(day, tmp_path):
    assert day.trade("A", "ice-41", "sell", 40, 50, "Vindkraft", peak=4) == ("resting", [])
    assert day.get("px-B", "/zones/B/book?period=1") == {"bids": [], "asks": [{"price": 50, "quantity": 4}]}
    assert day.trade("B", "ice-41", "buy", 25, 60) == ("resting", [(4, 50), (4, 50), (2, 50)])
    assert day.trade("B", "ice-41", "buy", 25, 60) == ("resting", [(4, 50), (4, 50), (2, 50)]), "a repeat"
    assert day.send("B", "ice-41", "buy", 26, 60).status_code == 422
    assert day.trade("B", "whole", "buy", 1, 99, restriction="fok") == ("dropped", [])
    # Two MW the other way free the link, and the resting orders then meet at their mean.
    assert day.trade("A", "back", "buy", 2, 45) == ("resting", [])
    assert day.call("px-B", "DELETE", "/orders/ice-41?participant=firm B").json()["filled"] == 10
    assert day.trade("B", "in", "sell", 2, 40) == ("filled", [(2, 45)])
    assert day.trade("B", "again", "buy", 3, 70, restriction="ioc") == ("dropped", [(2, 50)])
    day.agrees_on(10)
    (price,) = day.get("px-A", "/zones/A/prices")["contracts"]
    assert (price["volume"], price["average"], price["last"]) == (14, pytest.approx(690 / 14), 50)
    assert day.call("coordinator", "POST", "/settlement").status_code == 409
    day.call("coordinator", "POST", "/closure").raise_for_status()
    assert balances(day, "px-A") == {"Vindkraft": 600, "firm A": -90, "coupling": -510}
    assert balances(day, "px-B") == {"firm B": -510, "coupling": 510}
    assert balances(day, "coordinator") == {"px-A": 510, "px-B": -510}
    assert day.statuses("A") == {"ice-41": "expired", "back": "filled"}
    assert day.send("A", "late", "sell", 1, 1).status_code == 409

    log, text = tmp_path / "log.jsonl", day.stage.call("coordinator", "GET", day.auction + "/messages").text
    assert not [word for word in ("Vindkraft", "firm ", "ice-41") if word in text]
    log.write_text(text)
    assert "its 5 continuous trades again" in command("replay", log)[1]
    log.write_text(text.replace(r"\"quantity\":25.0", r"\"quantity\":5.0"))
    assert command("replay", log)[0] == 1


def test_a_participant_reaches_only_its_own(day):
    px = day.stage.services["px-A"].model_dump()
    token = call(px, "POST", "/v1/tokens", {"participant": "rival"}).json()["token"]
    day.trade("A", "1", "sell", 5, 50)
    order = {"id": "1", "participant": "rival", "zone": "A", "side": "buy", "period": 1, "price": 50}
    assert call(px, "POST", day.path + "/orders", order | {"quantity": 2}, token).json()["status"] == "filled"
    fills = call(px, "GET", day.path + "/fills", token=token).json()["fills"]
    assert [(fill["participant"], fill["side"]) for fill in fills] == [("rival", "buy")]
    assert call(px, "DELETE", day.path + "/orders/1?participant=firm A", token=token).status_code == 403
    for fault in ({"quantity": 0.15}, {"price": 1.005}, {"zone": "B"}, {"periods": 3}, {"peak": 0.1}):
        wrong = order | {"id": "2", "quantity": 500} | fault
        assert call(px, "POST", day.path + "/orders", wrong, token).status_code == 422, fault
    call(px, "PUT", "/v1/suspensions/firm A", {"reason": "unpaid"}).raise_for_status()
    assert day.send("A", "2", "sell", 5, 50).status_code == 403
    eventually(lambda: not day.get("px-A", "/orders?resting=true")["orders"])
    call(px, "DELETE", "/v1/suspensions/firm A").raise_for_status()


def test_halts(day):
    day.trade("A", "s", "sell", 5, 50)
    day.call("coordinator", "PUT", "/halts", {"borders": [{"from": "B", "to": "A"}]}).raise_for_status()
    assert day.trade("B", "b", "buy", 5, 60) == ("resting", [])
    day.call("coordinator", "PUT", "/halts", {"zones": ["A"]}).raise_for_status()
    refused = day.send("A", "more", "sell", 1, 1)
    assert (refused.status_code, "halted" in refused.text, day.get("px-B")["trades"]) == (409, True, 0)
    assert day.call("coordinator", "PUT", "/halts", {"zones": ["C"]}).status_code == 422
    day.call("coordinator", "PUT", "/halts", {}).raise_for_status()
    assert [(t["quantity"], t["price"]) for t in day.get("coordinator", "/zones/B/trades")["trades"]] == [
        (5, 55)
    ]


def test_contracts_close_by_the_clock(unopened):
    day, delivery = unopened, Case.model_validate(CASE).period_starts()[0]

    def minutes_before(minutes):
        offset = (delivery - datetime.now(UTC)).total_seconds() - 60 * minutes
        (day.stage.directory / "clock").write_text(str(offset))

    assert day.send("A", "early", "sell", 1, 1).status_code == 404
    minutes_before(0)
    assert day.call("coordinator", "PUT").status_code == 409
    minutes_before(61)
    assert day.call("coordinator", "PUT").json()["first_open_period"] == 1
    day.trade("A", "both", "sell", 1, 1, periods=2)
    day.trade("A", "second", "sell", 1, 1, period=2)
    minutes_before(60)
    assert day.send("A", "late", "sell", 1, 1).status_code == 409
    assert day.statuses("A") == {"both": "expired", "second": "resting", "late": "refused"}
    assert day.trade("B", "in time", "buy", 1, 1, period=2) == ("filled", [(1, 1)])
    minutes_before(0)
    assert balances(day, "px-B") == {"firm B": -1, "coupling": 1}


def test_an_order_is_refused_while_the_coordinator_is_away_and_none_is_lost(day):
    day.trade("A", "s", "sell", 8, 50)
    day.trade("B", "b", "buy", 3, 50)
    os.kill(day.stage.services["coordinator"].pid, signal.SIGSTOP)
    time.sleep(0.5)
    assert day.send("B", "hung", "buy", 1, 50).status_code == 503
    day.stage.kill("coordinator")
    assert day.send("B", "gone", "buy", 1, 50).status_code == 503
    for name in ("px-A", "coordinator"):
        day.stage.restart(name)
    day.get("coordinator")
    assert day.trade("B", "gone", "buy", 9, 50) == ("resting", [(5, 50)])
    day.agrees_on(8)
    assert day.statuses("B") == {"b": "filled", "gone": "resting"}


@pytest.mark.parametrize("name", ["px-A", "coordinator", "tso"])
def test_a_restored_party_ends_with_the_same_trades(day, name):
    day.trade("A", "before", "sell", 2, 50)
    backup = day.stage.back_up(name)
    day.trade("A", "after", "sell", 5, 51)
    day.trade("B", "b", "buy", 4, 60)
    day.agrees_on(4)
    day.stage.put_back(name, backup)
    day.get(name, "/positions")
    assert day.trade("B", "next", "buy", 1, 60) == ("filled", [(1, 51)])
    day.agrees_on(5)
    assert day.statuses("A") == {"before": "filled", "after": "resting"}


def test_zones_stop_trading_while_a_tso_refuses_the_positions(day):
    def falsified(message):
        if message.step == "schedules":
            body = json.loads(message.body)
            body["link_flows"] = {name: [11, 0] for name in body["link_flows"]}
            content = json.dumps(body).encode()
            headers = message.headers | {"Content-Length": str(len(content))}
            message = Message(message.peer, message.target, message.method, message.path, headers, content)
        return message.deliver()

    day.stage.carry = falsified
    day.trade("A", "s", "sell", 5, 50)
    day.trade("B", "b", "buy", 2, 50)
    assert "does not accept" in eventually(lambda: day.get("coordinator")["paused_because"])
    assert day.trade("B", "more", "buy", 2, 50) == ("resting", [])
    day.stage.carry = Message.deliver
    day.agrees_on(4)


def test_an_auction_takes_the_capacity_and_gives_back_the_rest(day):
    day.trade("A", "s", "sell", 30, 50)
    day.trade("B", "b", "buy", 4, 50)
    path, stage = day.auction + "-ida", day.stage
    terms = {key: CASE[key] for key in ("delivery_day", "mtu_minutes", "periods", "zones")}
    terms["intraday"] = {"day_ahead": day.auction.rpartition("/")[2]}
    for name in stage.services:
        stage.call(name, "PUT", path, terms).raise_for_status()
    for zone, order in (("A", sell("more", 50, 20)), ("B", buy("more", 5, 80))):
        book = market({zone: [order]})["books"][zone]
        stage.call(f"px-{zone}", "POST", f"{path}/zones/{zone}/orders", book).raise_for_status()
    stage.call("coordinator", "POST", path + "/run").raise_for_status()
    stage.await_state("coordinator", path, "published")
    assert stage.call("coordinator", "GET", path + "/result").json()["net_positions"]["A"] == [5, 0]
    eventually(lambda: day.get("coordinator")["cross_zonal"])
    assert day.trade("B", "rest", "buy", 9, 50) == ("resting", [(1, 50)])
    day.agrees_on(5)
    assert day.get("tso", "/schedules")["net_positions"]["A"] == [30, 0]
