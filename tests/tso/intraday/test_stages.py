"""A day's stages at the TSO, with the test in the coordinator's place. Every figure is worked out by hand."""

from contextlib import closing
from itertools import count

import pytest
from anyio.from_thread import start_blocking_portal
from deployment import PEER_TOKEN
from in_step import TOKEN, Service
from markets import link, region

import fmc
from fmc_schemas.remaining import CapacityChange

TERMS = {"delivery_day": "2027-03-02", "mtu_minutes": 60, "periods": 2, "zones": [{"id": z} for z in "ABC"]}
NETWORK = {
    "regions": [
        region("AB", {"id": "line", "ram": 50, "ptdf": {"A": 0.5}}, borders=[{"from": "A", "to": "B"}])
    ],
    "links": [link("B", "C", 100)],
    "limits": [{"id": "C", "zones": {"C": 1}, "min": -90}],
}
NUMBERS = count()


def sent(*megawatts, **more):
    """From A through B to C."""
    positions = {"A": list(megawatts), "B": [0, 0], "C": [-mw for mw in megawatts]}
    return {"net_positions": positions, "link_flows": {"BC": list(megawatts)}, **more}


def room(network):
    """On the row, on the link forward and backward, and below the limit."""
    (cable,), (limit,) = network["links"], network["limits"]
    rows = [row["ram"] for row in network["regions"][0]["constraints"]]
    return rows, cable["capacity_forward"], cable["capacity_backward"], limit["min"]


@pytest.fixture(scope="module")
def tso(new_database, tmp_path_factory):
    url = new_database() if new_database else f"sqlite:///{tmp_path_factory.mktemp('stages')}/tso.db"
    settings = {"database_url": url, "operator_token": TOKEN, "peer_token": PEER_TOKEN, "durable": False}
    with start_blocking_portal() as portal:
        service = Service("tso", settings, portal, {})
        service.client.headers["Fmc-Attempt"] = "1"
        with closing(service.party):
            yield service


class Day:
    """Its day-ahead auction has sent 20 and 40 MW."""

    def __init__(self, tso):
        self.tso, self.id, self.terms = tso, f"day {next(NUMBERS)}", {}
        self.client = fmc.TsoClient("http://tso.invalid", TOKEN, transport=tso.inner)
        self.path = f"/v1/auctions/{self.id}/intraday"
        self.open(self.id, TERMS)
        tso("PUT", f"/v1/auctions/{self.id}/domain", NETWORK).raise_for_status()
        assert tso("GET", self.path + "/remaining").status_code == 404
        assert self.stage(1).status_code == 409
        self.clear(self.id, 20, 40)

    def open(self, name, terms):
        self.terms[name] = terms
        self.tso("PUT", f"/v1/auctions/{name}", terms).raise_for_status()
        return name

    def auction(self, first_period=1):
        follows = {"day_ahead": self.id, "first_period": first_period}
        return self.open(f"intraday {next(NUMBERS)}", TERMS | {"intraday": follows})

    def step(self, name, method, step, body=None):
        return self.tso(method, f"/v1/auctions/{name}/{step}", body, PEER_TOKEN)

    def offer(self, name, *megawatts):
        self.step(name, "POST", "gate-closure", self.terms[name]).raise_for_status()
        return self.step(name, "PUT", "schedules", sent(*megawatts))

    def clear(self, name, *megawatts):
        self.offer(name, *megawatts).raise_for_status()
        self.step(name, "POST", "confirmation").raise_for_status()

    def stage(self, number, **opening):
        return self.tso("PUT", f"{self.path}/stages/{number}", opening, PEER_TOKEN)

    def trade(self, number, trades, *megawatts):
        path = f"{self.path}/stages/{number}/schedules"
        return self.tso("PUT", path, sent(*megawatts, trades=trades), PEER_TOKEN)

    def change(self, name, **change):
        return self.client.change_capacity(self.id, name, CapacityChange(reason="a storm", **change))

    def left(self):
        return room(self.client.remaining(self.id).network.model_dump())

    def domain(self, name):
        return room(self.client.domain(name).model_dump())


@pytest.fixture
def day(tso):
    return Day(tso)


def test_each_holder_gets_what_the_ones_before_it_left(day):
    assert day.left() == (first := ([40, 30], [80, 60], [120, 140], [-70, -50]))
    assert room(day.stage(1).json()["network"]) == first
    assert day.trade(1, 2, 10, -10).json() == {"stage": 1, "trades": 2, "changes_waiting": False}
    assert day.trade(1, 1, 50, 50).json()["trades"] == 2
    assert day.trade(1, 2, 11, -10).status_code == 409
    assert "limit 'C', period 2" in day.trade(1, 3, 0, 51).json()["detail"]
    assert day.left() == ([35, 35], [70, 70], [130, 130], [-60, -60])
    assert room(day.stage(1).json()["network"]) == first

    name = day.auction()
    assert day.tso("GET", f"/v1/auctions/{name}/domain").status_code == 404
    assert day.stage(2, auction=name, closing=sent(71, 0, trades=3)).status_code == 422
    for refused in (
        day.stage(1, auction=name),
        day.stage(3),
        day.stage(2, auction=day.id),
        day.stage(2, closing=sent(0, 0, trades=1)),
    ):
        assert refused.status_code == 409
    day.stage(2, auction=name, closing=sent(20, -20, trades=3)).raise_for_status()
    assert day.domain(name) == ([30, 40], [60, 80], [140, 120], [-50, -70])
    assert day.trade(2, 4, 1, 1).status_code == day.trade(1, 4, 1, 1).status_code == 409
    day.clear(name, 50, 0)
    assert day.left() == (last := ([5, 40], [10, 80], [190, 120], [0, -70]))

    assert room(day.stage(3).json()["network"]) == last
    assert day.step(name, "POST", "confirmation").is_success
    day.trade(3, 4, -4, 6).raise_for_status()
    assert day.client.continuous_positions(day.id).net_positions["A"] == [16, -14]
    whole = day.client.whole_schedules(day.id)
    assert whole.net_positions["A"] == whole.link_flows["BC"] == whole.exchanges["grid"]["A>B"] == [86, 26]
    for form in ("csv", "xlsx", "xml"):
        assert day.client.remaining_file(day.id, form)
        assert day.client.whole_schedules_file(day.id, form)


def test_an_auction_whose_stage_has_ended_never_becomes_firm(day):
    name = day.auction(first_period=2)
    day.stage(1, auction=name).raise_for_status()
    assert day.domain(name)[1:3] == ([0, 60], [0, 140])
    within = {"net_positions": {"A": [5, 0], "B": [-5, 0], "C": [0, 0]}, "link_flows": {"BC": [0, 0]}}
    day.offer(name, 0, 30).raise_for_status()
    assert "not traded" in day.step(name, "PUT", "schedules", within).json()["detail"]
    assert room(day.stage(2).json()["network"])[1] == [80, 60]
    assert day.step(name, "POST", "confirmation").status_code == 409
    assert day.offer(name, 0, 1).status_code == day.stage(3, auction=name).status_code == 409
    assert day.client.whole_schedules(day.id).net_positions["A"] == [20, 40]


def test_a_change_is_in_force_once_nobody_can_use_the_capacity_as_it_was(day):
    assert day.change("at once", constraints=[{"id": "line", "periods": [2], "by": -1000}]).in_force
    assert day.left()[0] == room(day.stage(1).json()["network"])[0] == [40, 0]

    lower = {"links": [{"id": "BC", "direction": "forward", "by": -30}]}
    assert not day.change("waits", **lower).in_force
    assert day.client.stage(day.id).changes_waiting
    day.trade(1, 1, 60, 0).raise_for_status()
    name = day.auction()
    assert not day.stage(2, auction=name).json()["changes_waiting"]
    assert day.change("waits", **lower).in_force
    assert day.left()[1:3] == ([0, 30], [180, 140])

    assert day.change("before the gate", limits=[{"id": "C", "bound": "min", "to": 5}]).in_force
    assert day.domain(name)[3] == [-5, -5]
    day.offer(name, -10, 0).raise_for_status()
    assert not day.change("after it", links=[{"id": "BC", "to": 7}]).in_force
    assert not day.client.stage(day.id).changes_waiting
    assert day.domain(name)[1] == [0, 30]
    day.step(name, "POST", "confirmation").raise_for_status()
    assert [own.in_force for own in day.client.capacity_changes(day.id)] == [True] * 4
    assert day.left() == room(day.stage(3).json()["network"]) == ([15, 0], [7, 7], [7, 7], [-15, -5])
    assert day.client.whole_schedules(day.id).net_positions["A"] == [70, 40]
    with pytest.raises(fmc.ServiceError, match="already another change"):
        day.change("waits", links=[{"id": "BC", "to": 1}])


def test_a_change_that_does_not_fit_is_refused_whole(day):
    before, sound = day.left(), {"links": [{"id": "BC", "to": 0}]}
    for change, fault in (
        ({"constraints": [{"id": "other", "by": 1}]}, "no such constraint"),
        ({"constraints": [{"id": "line", "by": 1, "periods": [3]}]}, "no row in period 3"),
        ({"limits": [{"id": "C", "bound": "max", "by": 1}]}, "has no max"),
        ({"links": [{"id": "BC", "by": 1, "periods": [3]}]}, "past the last period"),
        ({"links": [{"id": "BC", "by": 1, "to": 1}]}, "either 'by' or 'to'"),
        ({"links": []}, "names no constraint"),
    ):
        answer = day.tso("PUT", day.path + "/changes/x", {"reason": "a slip"} | sound | change)
        assert answer.status_code == 422
        assert fault in answer.json()["detail"]
    assert day.left() == before
    assert day.client.capacity_changes(day.id) == []
