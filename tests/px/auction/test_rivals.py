"""Participants beside each other: whose names are whose, the gate, vast books, removals and suspensions."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from deployment import PEER_TOKEN, call, free_ports, order, saved, served, written
from markets import block

TERMS = {"delivery_day": "2026-03-02", "mtu_minutes": 60, "periods": 1, "zones": [{"id": "A"}]}
ORDERS, SCHEDULE, REMOVALS = "/zones/A/orders", "/zones/A/schedule", "/zones/A/removals"


@pytest.fixture(scope="module")
def px(tmp_path_factory, new_database):
    storage = {"database_url": new_database()} if new_database else {}
    with served(
        "px", tmp_path_factory.mktemp("px"), zones=["A"], max_requests_per_second=1e6, **storage
    ) as service:
        issued = {name: call(service, "POST", "/v1/tokens", {"participant": name}) for name in ("ann", "bob")}
        yield service | {"tokens": {name: own.json()["token"] for name, own in issued.items()}}


@pytest.fixture
def ask(px, request):
    def ask(method, path, body=None, who=None, **headers):
        token = (px["tokens"] | {None: px["token"], "peer": PEER_TOKEN})[who]
        return call(px, method, f"/v1/auctions/{request.node.name}{path}", body, token, **headers)

    ask("PUT", "", TERMS).raise_for_status()
    return ask


def curves(*orders):
    return {"curve_orders": list(orders)}


def held(ask, who=None):
    return {own["id"]: own["price"] for kind in ask("GET", ORDERS, who=who).json().values() for own in kind}


def accepted(ask, who=None):
    return {
        name: share
        for kind in ask("GET", SCHEDULE, who=who).json()["accepted"].values()
        for name, share in kind.items()
    }


def test_each_member_is_scheduled_and_paid_for_its_own_order_of_a_shared_id(px, ask):
    ask("POST", ORDERS, curves(order("1", "sell", 10, 30, "ann")), "ann").raise_for_status()
    ask("POST", ORDERS, curves(order("1", "buy", 50, 20, "bob"), order("ann/1", "buy", 50, 5, "bob")), "bob")
    assert "name one of" in ask("DELETE", ORDERS + "/1").text
    ask("POST", "/isolated-clearing").raise_for_status()
    assert (accepted(ask, "ann"), accepted(ask, "bob")) == ({"1": 25}, {"1": 20, "ann/1": 5})
    assert sorted(accepted(ask)) == sorted(held(ask))
    assert accepted(ask)["bob/1"] == 20
    ask("POST", "/settlement").raise_for_status()
    for name, euros in (("ann", 250), ("bob", -250)):
        lines = ask("GET", "/statement", who=name).json()["lines"]
        assert [(line["name"], line["amount"]) for line in lines] == [(name, euros)]


@pytest.mark.parametrize(
    ("query", "sold"), [("", {"ann/b": 1, "bob/b": 1}), ("?as_case=true", {"ann/b": 1})], ids=["own", "case"]
)
def test_a_group_spans_participants_only_as_in_a_case(ask, query, sold):
    blocks = [
        block("b", [10], price, exclusive_group="G1", participant=name)
        for name, price in (("ann", 1), ("bob", 2))
    ]
    receipt = ask("POST", ORDERS + query, curves(order("town", "buy", 50, 100)) | {"block_orders": blocks})
    assert ("each has its own" in receipt.text) == (not query)
    ask("POST", "/isolated-clearing").raise_for_status()
    assert accepted(ask) == pytest.approx(sold | {"town": 10 * len(sold)})


def test_no_answer_tells_of_a_rivals_names(ask):
    def probes():
        child = {"block_orders": [block("c", [1], 1, parent="p", participant="bob")]}
        requests = [("POST", ORDERS, child), ("PUT", ORDERS, curves(order("p", "buy", 1, 1, "bob")))]
        return [ask(*request, "bob").text for request in (*requests, ("DELETE", ORDERS + "/p", None))]

    before = probes()
    ask("POST", ORDERS, {"block_orders": [block("p", [1], 1, participant="ann")]}, "ann").raise_for_status()
    assert probes() == before
    ask(
        "POST", ORDERS, {"block_orders": [block("c", [1], 1, parent="p", participant="bob")]}
    ).raise_for_status()
    assert "has children" in ask("DELETE", ORDERS + "/p", who="ann").text


def test_random_changes_leave_what_a_dictionary_would_hold(ask):
    draw, model = random.Random(1), {"ann": {}, "bob": {}}
    for price in range(30):
        who, by_operator = draw.choice(["ann", "bob"]), draw.random() < 0.5
        names, own = {str(draw.randrange(900)) for _ in range(draw.choice([2, 700]))}, model[who]
        caller, kind = None if by_operator else who, draw.choice(["POST", "PUT", "afresh", "cancel", "PUT"])
        if kind == "cancel":
            answer = ask("POST", f"/zones/A/cancellations?participant={who}", {"ids": list(names)}, caller)
            assert answer.json()["cancelled"] == sum(own.pop(name, None) is not None for name in names)
        else:
            names = {"POST": names - own.keys(), "PUT": names & own.keys()}.get(kind, names)
            batch = curves(*(order(name, "buy", price, 1, who) for name in names))
            method, query = ("POST", "?replace=true") if kind == "afresh" else (kind, "")
            ask(method, ORDERS + query, batch, caller).raise_for_status()
            model[who] = ({} if query else own) | dict.fromkeys(names, price)
        assert held(ask, who) == model[who]
    assert len(held(ask)) == sum(map(len, model.values()))


def test_a_batch_that_has_arrived_is_in_the_auction_though_the_gate_closes_meanwhile(ask):
    batch = json.dumps(curves(*(order(str(n), "sell", 1, 1, "ann") for n in range(40_000)))).encode()
    with ThreadPoolExecutor(1) as thread:
        sent = thread.submit(ask, "POST", ORDERS, batch, "ann")
        while not sent.done() and '"from":"ann"' not in ask("GET", "/messages").text:
            time.sleep(0.005)
        ask("POST", "/gate-closure", TERMS, "peer").raise_for_status()
        assert sent.result().status_code == 201
    assert ask("POST", "/curves", who="peer").json()["zones"]["A"]["curves"][0]["quantities"] == [40_000]


def test_a_vast_book_clears(ask):
    for side, who in (("buy", "ann"), ("sell", "bob")):
        ask(
            "POST", ORDERS, curves(*(order(str(n), side, 3999.99, 99_999.9, who) for n in range(20_000))), who
        )
    more = curves(*(order(f"more{n}", "buy", 1, 10**6, "ann") for n in range(3001)))
    assert "5,000,000,000 MW" in ask("POST", ORDERS, more, "ann").text
    ask("POST", "/isolated-clearing").raise_for_status()
    assert list(accepted(ask).values()) == [99_999.9] * 40_000


def test_a_removal_after_the_gate_ends_the_attempt_and_its_owner_sees_why(ask):
    ask("POST", ORDERS, curves(order("1", "sell", 1, 9000, "ann"), order("1", "sell", 5, 7, "bob")))
    ask("POST", "/gate-closure", TERMS, "peer")
    ask("POST", "/curves", who="peer").raise_for_status()
    removal = {"ids": ["ann/1"], "reason": "kW for MW"}
    assert ask("POST", REMOVALS, removal, "ann").status_code == 403
    assert [ask("POST", REMOVALS, removal).json()["cancelled"] for _ in range(2)] == [1, 0]
    outcome = {"zones": {"A": {"choice": {"selection": 0}, "prices": [0], "net_export": [0]}}}
    assert "run-forgotten" in ask("POST", "/outcome", outcome, "peer").text
    again = ask("POST", "/curves", who="peer", Fmc_Attempt="2")
    assert again.json()["zones"]["A"]["curves"][0]["quantities"] == [7]
    (removed,) = ask("GET", REMOVALS, who="ann").json()["removed"]
    assert (removed["id"], removed["reason"], ask("GET", REMOVALS, who="bob").json()) == (
        "1",
        "kW for MW",
        {"removed": []},
    )
    ask("POST", "/outcome", outcome, "peer", Fmc_Attempt="2").raise_for_status()
    assert ask("POST", REMOVALS, {"ids": ["1"], "reason": "too late"}).status_code == 409


def test_a_suspended_member_can_only_cancel(px, ask):
    ask("POST", ORDERS, curves(order("a", "buy", 1, 1, "ann"), order("b", "buy", 1, 1, "ann")), "ann")
    assert call(px, "PUT", "/v1/suspensions/Ann", {"reason": "unpaid"}).status_code == 404
    call(px, "PUT", "/v1/suspensions/ann", {"reason": "unpaid"}).raise_for_status()
    for who in ("ann", None):
        assert "suspended: unpaid" in ask("POST", ORDERS, curves(order("c", "buy", 1, 1, "ann")), who).text
    ask("DELETE", ORDERS + "/a", who="ann")
    assert held(ask) == {"b": 1}
    assert call(px, "DELETE", "/v1/suspensions/ann").json() == {"suspensions": []}
    assert ask("POST", ORDERS, curves(order("c", "buy", 1, 1, "ann")), "ann").status_code == 201


@pytest.mark.parametrize("name", [" ", "Ann", "a nn"], ids=["blank", "case", "space"])
def test_a_name_that_could_be_mistaken_is_refused(px, ask, name):
    assert call(px, "POST", "/v1/members", {"participants": [name]}).status_code == 422
    assert ask("POST", ORDERS, curves(order("a", "buy", 1, 1, name))).status_code == 422
    assert held(ask) == {}


def test_bid_ids_belong_to_their_participant(tmp_path):
    peer = {"name": "x", "url": f"http://127.0.0.1:{free_ports(1)[0]}", "token": PEER_TOKEN}
    with served(
        "coordinator", tmp_path, tsos=[peer], exchanges=[peer | {"name": "y", "zones": ["A", "B"]}]
    ) as service:
        call(
            service, "PUT", "/v1/auctions/a", TERMS | {"zones": [{"id": "A"}, {"id": "B"}]}
        ).raise_for_status()
        path, terms = (
            "/v1/auctions/a/bids",
            {"id": "1", "from": "A", "to": "B", "period": 1, "quantity": 1, "price": 1},
        )

        def submit(*names):
            batch = {"price_difference_bids": [terms | {"participant": name} for name in names]}
            return call(service, "POST", path, batch).status_code

        assert [submit("ann", "bob"), submit("cy"), submit("dan", "dan"), submit("Ann")] == [
            201,
            201,
            422,
            422,
        ]
        assert call(service, "DELETE", path + "/1").status_code == 422
        assert call(service, "DELETE", path + "/bob%2F1").json() == {"cancelled": 1}
        assert [bid["id"] for bid in call(service, "GET", path).json()["price_difference_bids"]] == [
            "ann/1",
            "cy/1",
        ]


def test_a_case_keeps_its_shared_group_and_its_lookalike_names(tmp_path):
    blocks = [
        block(name, [10], price, exclusive_group="G", participant=name)
        for name, price in (("a", 1), ("A", 2))
    ]
    book = curves(order("town", "buy", 50, 100, " ")) | {"block_orders": blocks}
    case = saved(tmp_path, TERMS | {"format": "fmc-case/1", "network": {}, "books": {"A": book}})
    assert written(tmp_path / "result.json", "clear", case)["accepted"]["A"]["block_orders"] == {"a": 1}
