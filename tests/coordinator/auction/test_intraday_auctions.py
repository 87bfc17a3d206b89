"""Intraday auctions on the timetable, through all three parties."""

from datetime import datetime

import pytest
from deployment import command
from in_step import DAY, in_step
from markets import bid, block, buy, complex_order, link, region, sell

from fmc_lib.timetable import Timetable

TIMETABLE = {"zones": [{"id": zone} for zone in "123"], "mtu_minutes": 60, "intraday": {}}
FIRST, SECOND, THIRD = (f"{DAY}-ida{n}" for n in (1, 2, 3))
ROWS = [{"id": "out", "ram": 100, "ptdf": {"1": 1}}, {"id": "in", "ram": 100, "ptdf": {"1": -1}}]
NETWORK = {"regions": [region("12", *ROWS)], "links": [link("2", "3", 30)]}


@pytest.fixture
def market(tmp_path):
    with in_step(tmp_path, TIMETABLE) as parties:
        parties.all = parties.tso, parties.px, parties.coordinator
        yield parties


def trade(px, path, demand):
    """In the last period, zone 1 sells at 10, and zone 3 buys at 90."""
    for zone, own in (("1", sell("s", 100, 10, 23)), ("3", buy("b", demand, 90, 23))):
        px("POST", f"{path}/zones/{zone}/orders", {"curve_orders": [own]}).raise_for_status()


def gates(moment, **settings):
    timetable = Timetable.model_validate(TIMETABLE | settings)
    return [
        (name, auction.first_period, auction.periods, f"{gate:%d %H:%M}")
        for name, auction, gate in timetable.intraday_at(datetime.fromisoformat(moment))
    ]


def test_the_gates_keep_to_the_local_clock():
    assert gates("2027-03-27T11:00Z") == [
        ("2027-03-28-ida1", 1, 23, "27 14:00"),
        ("2027-03-28-ida2", 1, 23, "27 21:00"),
        ("2027-03-28-ida3", 12, 23, "28 08:00"),
    ]
    assert gates("2027-10-31T05:00Z", mtu_minutes=15) == [("2027-10-31-ida3", 53, 100, "31 09:00")]
    assert gates("2027-03-27T11:00Z", intraday=None) == []
    for auctions, fault in (
        ([{"gate_closure": "11:00"}], "must close after"),
        ([{"gate_closure": "16:00", "delivery_from": "06:30"}], "no period begins"),
        ([{"gate_closure": "13:00", "same_day": True, "delivery_from": "12:00"}], "before delivery_from"),
    ):
        with pytest.raises(ValueError, match=fault):
            gates("2027-03-27T11:00Z", intraday={"auctions": auctions})


def test_a_day_s_auctions_share_the_capacity_and_are_settled(market, tmp_path):
    tso, px, coordinator = market.all
    tso("PUT", DAY + "/domain", NETWORK).raise_for_status()
    tso("PUT", "/v1/default-domain", NETWORK).raise_for_status()
    trade(px, DAY, 10)
    market.at("2027-03-27T11:00:00Z", *market.all)
    coordinator.reaches("published")
    for party in market.all:
        listed = {own["auction"]: own.get("intraday") for own in party.read("/v1/auctions")["auctions"]}
        assert listed["2027-03-28-ida3"] == {"day_ahead": "2027-03-28", "first_period": 12}
        assert listed["2027-03-28"] is None
    assert tso.warned(FIRST) == set()
    assert tso("PUT", FIRST + "/domain", NETWORK).status_code == 409
    assert tso("PUT", FIRST + "/nominations", {"nominations": []}).status_code == 409

    trade(px, FIRST, 5)
    trade(px, THIRD, 50)
    orders = THIRD + "/zones/2/orders"
    for early in (
        {"curve_orders": [sell("x", 1, 1, 11)]},
        {"block_orders": [block("x", [1, 1], 1, first_period=11)]},
        {"complex_orders": [complex_order("x", [(12, 1, 1), (11, 1, 1)])]},
    ):
        assert "period 11 is not traded" in px("POST", orders, early).json()["detail"]
    bids = {"price_difference_bids": [bid("x", "1", "2", 1, 1, 11)]}
    assert "period 11 is not traded" in coordinator("POST", THIRD + "/bids", bids).json()["detail"]
    px("POST", orders, {"block_orders": [block("dear", [0, 5], 500, first_period=11)]}).raise_for_status()
    late = coordinator("POST", THIRD + "/postponement", {"closes_at": "2027-03-28T10:30:00Z"})
    assert "before delivery begins, at 2027-03-28T10:00:00Z" in late.json()["detail"]
    for path, gate in ((FIRST, "27T14"), (SECOND, "27T21"), (THIRD, "28T08")):
        market.at(f"2027-03-{gate}:00:00Z", *market.all)
        coordinator.reaches("published", path)

    result = coordinator.read(THIRD + "/result")
    assert result["link_flows"]["23"] == [0] * 22 + [15]
    assert tso.read(DAY + "/intraday/schedules")["link_flows"]["23"] == [0] * 22 + [30]
    for prices in (
        result["prices"]["3"],
        coordinator.read(THIRD + "/publication")["prices"]["3"],
        tso.read(THIRD + "/result")["result"]["prices"]["3"],
        px.read(THIRD + "/zones/3/schedule")["prices"],
    ):
        assert prices[:11] == [None] * 11
        assert prices[-1] == 90
    assert coordinator.read(THIRD + "/agreement")["agreed"]
    for form in ("text/csv", "application/xml"):
        assert coordinator.client.get(THIRD + "/publication", headers={"Accept": form}).is_success
    assert coordinator("GET", THIRD.removeprefix("/v1")).is_success
    assert coordinator.read(THIRD + "/welfare")["zones"]["2"]["producer_surplus"] == 0
    assert all(party("GET", THIRD + "/statement").is_success for party in market.all)
    assert float(tso.read(THIRD + "/congestion-income")["total"]) == 15 * 80
    coordinator.party.audit.flush()
    (log,) = coordinator.party.audit.directory.glob("*ida3*")
    assert command("replay", log)[0] == 0
    assert tso.read("/v1/auctions/2027-03-29/reference")["source"] == "none"


def test_without_a_day_ahead_result_an_auction_fails_and_says_why(market):
    coordinator = market.coordinator
    terms = {"delivery_day": "2027-03-28", "mtu_minutes": 60, "periods": 23, "zones": TIMETABLE["zones"]}
    terms |= {"intraday": {"day_ahead": "2027-03-28"}}
    for party in market.all:
        for other, fault in (
            ({"intraday": {"day_ahead": "none"}}, "there is no auction 'none'"),
            ({"periods": 22}, "has other periods"),
            ({"zones": TIMETABLE["zones"][:2]}, "has other zones"),
            ({"intraday": {"day_ahead": "2027-03-28", "first_period": 24}}, "past the last period"),
        ):
            assert fault in party("PUT", "/v1/auctions/extra", terms | other).json()["detail"]
        assert party("PUT", DAY, terms).status_code == 409
        party("PUT", "/v1/auctions/extra", terms).raise_for_status()
    coordinator("POST", "/v1/auctions/extra/run").raise_for_status()
    coordinator.reaches("failed", "/v1/auctions/extra")
    assert "'2027-03-28' has no result" in coordinator.read("/v1/auctions/extra")["failure"]


def test_a_run_by_hand_waits_for_its_stage_also_without_decoupling(market):
    tso, px, coordinator = market.all
    coordinator.party.settings.decoupling = False
    tso("PUT", DAY + "/domain", NETWORK).raise_for_status()
    market.at("2027-03-27T11:00:00Z", *market.all)
    coordinator.reaches("published")
    trade(px, FIRST, 50)
    coordinator("POST", FIRST + "/run?early=true").raise_for_status()
    coordinator.reaches("published", FIRST)
    assert coordinator.read(FIRST + "/result")["link_flows"]["23"][-1] == 30


def test_an_auction_is_not_run_once_its_delivery_has_begun(market):
    market.tso("PUT", DAY + "/domain", NETWORK).raise_for_status()
    market.at("2027-03-27T11:00:00Z", *market.all)
    market.coordinator.reaches("published")
    market.at("2027-03-28T08:00:00Z", *market.all)
    market.coordinator.reaches("published", THIRD)
    for path in (FIRST, SECOND):
        market.coordinator.reaches("failed", path)
        assert "too late" in market.coordinator.read(path)["failure"]
