"""The exchanges' and the coordinator's routes, on the real processes of `fmc up`."""

import pytest
from deployment import CHEAP, DEAR, call, order, saved, segment, terms, two_zones, up

import fmc
from fmc_schemas import Book


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    directory = tmp_path_factory.mktemp("routes")
    with up(saved(directory, two_zones()), directory / "state ?%41") as services:
        yield services


@pytest.fixture
def auction(market, request):
    """The path of a fresh auction with the two zones' network and books."""
    path, case = "/v1/auctions/" + segment(f"día/{request.node.name}"), two_zones()
    for service in market.listing()["services"]:
        assert call(service, "PUT", path, terms()).status_code == 200
    assert call(market.service("tso"), "PUT", path + "/domain", case["network"]).status_code == 200
    for zone, book in case["books"].items():
        assert call(market.service("px", zone), "POST", orders(path, zone), book).status_code == 201
    return path


def orders(path, zone):
    return f"{path}/zones/{segment(zone)}/orders"


def token_for(service, participant):
    return call(service, "POST", "/v1/tokens", {"participant": participant}).json()["token"]


def test_a_day_from_open_to_published(market):
    tso, coordinator, px, path = (
        *map(market.service, ("tso", "coordinator")),
        market.service("px", CHEAP),
        market.path,
    )
    assert call(coordinator, "GET", path).json()["state"] == "open"
    assert call(tso, "GET", path + "/domain", token=None).json() == two_zones()["network"]
    assert call(tso, "GET", path + "/schedules").status_code == 404
    assert call(coordinator, "GET", path + "/result").status_code == 404

    assert market.run()["state"] == "published"

    result = call(coordinator, "GET", path + "/result", token=None).json()
    assert result["prices"] == {CHEAP: [pytest.approx(10)], DEAR: [pytest.approx(50)]}
    assert result["welfare"] == pytest.approx(7000)
    assert not {"accepted", "paradoxically_rejected", "price_difference_bids"} & result.keys()
    assert call(tso, "GET", path + "/schedules").json()["link_flows"] == {"cable": [pytest.approx(30)]}
    late = {"curve_orders": [order("late", "buy", 1, 1)]}
    assert call(px, "POST", orders(path, CHEAP), late).status_code == 409
    assert call(tso, "PUT", path + "/domain", {}).status_code == 409
    assert market.run()["state"] == "published"
    assert call(coordinator, "GET", path + "/result").json() == result


def test_a_batch_is_all_or_nothing_and_safe_to_repeat(market, auction):
    px, path = market.service("px", DEAR), orders(auction, DEAR)
    before, good = call(px, "GET", path).json(), order("good", "buy", 5, 1)
    for bad in (order("dear", "buy", 4000.5, 1), order("gas", "sell", 51, 100), good):
        refusal = call(px, "POST", path, {"curve_orders": [good, bad]})
        assert refusal.status_code == 422
        assert refusal.headers["content-type"] == "application/problem+json"
        assert bad["id"] in refusal.json()["detail"]
    assert call(px, "GET", path).json() == before
    assert [call(px, "POST", path, {"curve_orders": [good]}).json()["stored"] for _ in range(2)] == [1, 0]
    assert good in call(px, "GET", path).json()["curve_orders"]


@pytest.mark.parametrize(
    "body", [b"{", b"[]", b"\xff", b'{"curve_orders": [], "curve_orders": []}', b"[" * 100_000], ids=len
)
def test_a_malformed_body_is_refused(market, body):
    assert call(market.service("px", DEAR), "POST", orders(market.path, DEAR), body).status_code == 422


def test_a_participant_sees_and_submits_only_its_own(market, auction):
    px, path = market.service("px", CHEAP), orders(auction, CHEAP)
    token, own = token_for(px, "Åsa/AB"), order("own", "buy", 90, 5, "Åsa/AB")
    assert call(px, "POST", path, {"curve_orders": [order("forged", "buy", 1, 1)]}, token).status_code == 403
    assert call(px, "POST", path, {"curve_orders": [own]}, token).status_code == 201
    assert call(px, "GET", path, token=token).json() == {"curve_orders": [own], "block_orders": []}
    block = {"side": "sell", "price": 900, "first_period": 1, "quantities": [1], "exclusive_group": "g"}
    assert (
        call(px, "POST", path, {"block_orders": [{"id": "a", "participant": "house", **block}]}).status_code
        == 201
    )
    intruder = {"block_orders": [{"id": "b", "participant": "Åsa/AB", "parent": "a", **block}]}
    assert call(px, "POST", path, intruder, token).status_code == 422

    with fmc.ExchangeClient(px["url"], token) as client:
        auction_id = call(px, "GET", auction).json()["auction"]
        assert client.orders(auction_id, CHEAP) == Book.model_validate({"curve_orders": [own]})
        with pytest.raises(fmc.ServiceError) as refusal:
            client.schedule(auction_id, CHEAP)
        assert refusal.value.status == 404
        market.run(auction)
        assert client.schedule(auction_id, CHEAP).accepted.curve_orders == {"own": pytest.approx(5)}


def test_a_bid_counts_only_if_both_exchanges_accept_its_participant(market, auction):
    coordinator = market.service("coordinator")
    call(market.service("px", CHEAP), "POST", "/v1/members", {"participants": ["both", "one"]})
    call(market.service("px", DEAR), "POST", "/v1/members", {"participants": ["both"]})
    bid = {"from": CHEAP, "to": DEAR, "period": 1, "quantity": 4, "price": 70}
    bids = [{"id": f"by-{name}", "participant": name, **bid} for name in ("both", "one", "neither")]
    assert call(coordinator, "POST", auction + "/bids", {"price_difference_bids": bids}).status_code == 201
    market.run(auction)
    schedule = call(coordinator, "GET", auction + "/bid-schedule").json()
    assert schedule == {"accepted": {"by-both": pytest.approx(4)}, "refused": ["by-neither", "by-one"]}
    own = call(coordinator, "GET", auction + "/bid-schedule", token=token_for(coordinator, "one")).json()
    assert own == {"accepted": {}, "refused": ["by-one"]}


def test_first_clearing_prices_the_zone_alone(market, auction):
    px, path = market.service("px", CHEAP), f"{auction}/zones/{segment(CHEAP)}/first-clearing"
    assert call(px, "POST", path).json() == {"prices": [pytest.approx(10)]}
    assert call(px, "POST", path, {"net_positions": [90]}).json() == {"prices": [pytest.approx(100)]}
    assert call(px, "POST", path, {"net_positions": [1, 2]}).status_code == 422


def test_the_publication_rounds_half_up(market, auction):
    cheaper = {"curve_orders": [order("hydro", "sell", 2.675, 500)]}
    call(market.service("px", CHEAP), "POST", orders(auction, CHEAP), cheaper)
    network = {"links": [two_zones()["network"]["links"][0] | {"capacity_forward": 30.25}]}
    call(market.service("tso"), "PUT", auction + "/domain", network)
    market.run(auction)
    assert call(market.service("coordinator"), "GET", auction + "/publication").json() == {
        "period_starts": ["2026-03-01T23:00:00Z"],
        "prices": {CHEAP: [2.68], DEAR: [50]},
        "net_positions": {CHEAP: [30.3], DEAR: [-30.3]},
        "link_flows": {"cable": [30.3]},
    }


def test_parties_that_disagree_on_the_auction_do_not_clear_it(market):
    path = "/v1/auctions/disputed"
    for service in market.listing()["services"]:
        call(service, "PUT", path, terms() | {"mtu_minutes": 30 if service["role"] == "px" else 60})
    call(market.service("tso"), "PUT", path + "/domain", {})
    status = market.run(path, decouple_after=0.5)
    assert [party["state"] for party in status["parties"]] == ["firm", "decoupled", "decoupled"]
    assert "mtu_minutes" in status["parties"][1]["reason"]
