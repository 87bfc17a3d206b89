"""Two TSOs sell rights, run a day and settle it by the clock. Each row is 0.5 A <= its margin."""

import time
from contextlib import ExitStack
from datetime import datetime
from types import SimpleNamespace

import pytest
from deployment import PEER_TOKEN, call, eventually, served
from markets import buy, region, sell

ZONES = [{"id": "A", "tso": "west"}, {"id": "B", "tso": "east"}]
TERMS = {"delivery_day": "2040-03-10", "mtu_minutes": 60, "periods": 1, "zones": ZONES}
SALE, DAY = "/v1/rights-auctions/day-2040-03-10-option", "/v1/auctions/first"


def network(tso, ram):
    return {"regions": [region("AB", {"id": tso, "tso": tso, "ram": ram, "ptdf": {"A": 0.5}})]}


def load(market, path, query=""):
    for party in (market.west, market.east, market.px, market.coordinator):
        call(party, "PUT", path + query, TERMS).raise_for_status()
    for tso, own in ((market.west, network("west", 80)), (market.east, network("east", 50))):
        call(tso, "PUT", path + "/domain", own).raise_for_status()
    books = {
        "A": [sell("s", 500, 10, participant="hydro")],
        "B": [sell("s", 500, 50.01, participant="gas"), buy("b", 300, 99, participant="city")],
    }
    for zone, orders in books.items():
        call(market.px, "POST", f"{path}/zones/{zone}/orders", {"curve_orders": orders}).raise_for_status()


def statement(party, path):
    return eventually(
        lambda: (answer := call(party, "GET", path + "/statement")).is_success and answer.json(), 20
    )


def received(party, path):
    return {own["name"]: own["amount"] for own in statement(party, path)["balances"]}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("by-itself")

    def move_to(moment):
        (folder / "clock").write_text(str(datetime.fromisoformat(moment).timestamp() - time.time()))

    def start(role, name, **settings):
        settings |= {"database_url": f"sqlite:///{name}.db", "clock_offset_file": str(folder / "clock")}
        service = stack.enter_context(served(role, folder, name=name, **settings))
        peers[name] = {"name": name, "url": service["url"], "token": PEER_TOKEN}
        return service

    move_to("2040-03-07T12:00Z")
    with ExitStack() as stack:
        peers, market = {}, SimpleNamespace()
        standing = [{"horizon": "day", "fraction": 0.5, "open_days": 1}]
        market.west = start("tso", "west", tso="west", rights_timetable=standing)
        market.east = start("tso", "east", tso="east", allocation_office=market.west["url"])
        market.px = start("px", "px", zones=["A", "B"])
        known = {"tsos": [peers["west"], peers["east"]], "exchanges": [peers["px"] | {"zones": ["A", "B"]}]}
        market.coordinator = start("coordinator", "coordinator", **known)
        forecast = {"format": "fmc-case/1", **TERMS, "network": network("east", 50)}
        call(market.west, "PUT", "/v1/forecasts/year/2040", forecast).raise_for_status()
        eventually(lambda: call(market.west, "GET", SALE).is_success, 20)
        wish = {"id": "1", "from": "A", "to": "B", "period": 1, "quantity": 40, "price": 3}
        bids = [wish | {"participant": name} for name in ("ann", "bob", "cy")]
        call(market.west, "POST", SALE + "/bids", {"bids": bids}).raise_for_status()
        load(market, DAY, "?closes_at=2040-03-09T11:00:00Z")
        move_to("2040-03-09T11:00:01Z")
        statement(market.coordinator, DAY)
        yield market


def test_both_tsos_book_the_same_to_the_cent_and_only_the_office_knows_the_holders(market):
    """Three holders share 50 MW, bought at 3 and paid 40.01. The day's 100 MW earn 4,001 EUR."""
    holders = ("ann", "bob", "cy")
    tsos = {"west": 75, "east": 75}
    assert received(market.west, SALE) == tsos | dict.fromkeys(holders, -50)
    assert received(market.east, SALE) == tsos | {"all holders": -150}
    tsos = {"east": 2000.5, "default": 0.01, "coupling": -4001}
    assert received(market.west, DAY) == tsos | dict.fromkeys(holders, 666.83)
    assert received(market.east, DAY) == tsos | {"all holders": 2000.49}
    assert received(market.coordinator, DAY)["all"] == 4001
    for path in (SALE, DAY):
        assert "ann" not in call(market.west, "GET", path + "/shared-settlement", token=None).text


def test_statements_give_periods_mwh_and_prices(market):
    hour = {"period": 1, "start": "2040-03-09T23:00:00Z", "end": "2040-03-10T00:00:00Z"}
    city = next(line for line in statement(market.px, DAY)["lines"] if line["name"] == "city")
    assert city["deliveries"] == [hour | {"where": "B", "mwh": -300, "price": 50.01, "amount": -15_003}]
    for party, path, name, mwh, price in (
        (market.west, SALE, "ann", -50 / 3, 3),
        (market.west, DAY, "ann", 50 / 3, 40.01),
        (market.coordinator, DAY, "px", 100, 10),
    ):
        table = call(party, "GET", f"{path}/statement?table=deliveries&name={name}", Accept="text/csv")
        assert list(map(float, table.text.splitlines()[1].split(",")[-3:-1])) == pytest.approx([mwh, price])


def test_a_second_auction_pays_no_rights_and_other_prices_are_refused_before_and_after_booking(market):
    path = "/v1/auctions/again"
    load(market, path)
    call(market.coordinator, "POST", path + "/run", {}).raise_for_status()
    result = eventually(
        lambda: (got := call(market.coordinator, "GET", path + "/result")).is_success and got.json()
    )
    wrong = {"result": result | {"prices": {"A": [11], "B": [51.01]}}}
    for tso in (market.east, market.west):
        assert call(tso, "GET", path + "/result", token=None).json()["result"]["prices"] == result["prices"]
        bodies = (wrong, None, wrong, {"result": result})
        assert [call(tso, "POST", path + "/settlement", own).status_code for own in bodies] == [
            409,
            200,
            409,
            200,
        ]
        assert call(tso, "PUT", path + "/result", wrong, PEER_TOKEN).status_code == 409
        assert received(tso, path) == {"east": 4001, "coupling": -4001}


def test_without_a_handed_result_the_first_one_that_is_posted_holds(market):
    path, tso = "/v1/auctions/released", market.west
    result = call(market.coordinator, "GET", DAY + "/result").json()
    call(tso, "PUT", path, TERMS).raise_for_status()
    call(tso, "PUT", path + "/domain", network("west", 80)).raise_for_status()
    schedules = {name: result[name] for name in ("net_positions", "link_flows")}
    schedules["lta"] = {name: own["lta"] for name, own in result["regions"].items()}
    for method, step, body in (
        ("POST", "/gate-closure", TERMS),
        ("PUT", "/schedules", schedules),
        ("POST", "/confirmation", None),
    ):
        call(tso, method, path + step, body, PEER_TOKEN).raise_for_status()
    right = {"result": result, "network": network("east", 50)}
    wrong = right | {"result": result | {"prices": {"A": [11], "B": [51.01]}}}
    codes = [
        call(tso, "POST", path + "/settlement", own).status_code for own in (None, right, wrong, right, None)
    ]
    assert codes == [422, 200, 409, 200, 200]
