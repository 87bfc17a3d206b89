"""An exchange's order book on both databases: changes, limits, the gate, and kills."""

import gzip
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import count
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from deployment import PEER_TOKEN, call, command, eventually, order, served
from markets import block, sell

import fmc
from fmc_schemas import Book, ComplexOrder

TERMS = {"delivery_day": "2026-03-02", "mtu_minutes": 60, "periods": 1, "zones": [{"id": "A"}]}
LIMITS = {"max_orders_per_participant": 1000, "max_blocks_per_participant": 6, "max_family_depth": 3}


@pytest.fixture(scope="module")
def px(tmp_path_factory, new_database):
    storage = {"database_url": new_database()} if new_database else {}
    with served(
        "px", tmp_path_factory.mktemp("px"), zones=["A"], exchange="west", **LIMITS, **storage
    ) as service:
        yield service | {"storage": storage}


@pytest.fixture
def path(px, request):
    auction = f"/v1/auctions/{request.node.originalname}"
    call(px, "PUT", auction, TERMS).raise_for_status()
    return auction + "/zones/A/orders"


def curves(*orders):
    return {"curve_orders": list(orders)}


def held(px, path):
    book = call(px, "GET", path).json()
    return {order["id"]: order["price"] for kind in book.values() for order in kind}


def token_for(px, participant):
    return call(px, "POST", "/v1/tokens", {"participant": participant}).json()["token"]


def test_only_the_owner_replaces_and_cancels(px, path):
    own, other = token_for(px, "own"), token_for(px, "other")
    call(px, "POST", path, curves(order("a", "buy", 1, 1, "own"), order("b/c", "buy", 2, 1, "own")), own)
    assert call(px, "PUT", path, curves(order("a", "buy", 9, 1, "other")), other).status_code == 422
    assert call(px, "PUT", path, curves(order("a", "buy", 9, 1, "own")), other).status_code == 403
    assert call(px, "DELETE", path + "/a", token=other).json() == {"cancelled": 0}
    spoilt = curves(order("a", "buy", 5, 1, "own"), order("b/c", "buy", 9999, 1, "own"))
    assert call(px, "PUT", path, spoilt, own).status_code == 422
    assert held(px, path) == {"a": 1, "b/c": 2}
    with fmc.ExchangeClient(px["url"], own) as client:
        auction = path.split("/")[3]
        client.replace_orders(auction, "A", Book.model_validate(curves(order("a", "buy", 7, 1, "own"))))
        assert [client.cancel_orders(auction, "A", ["b/c"]) for _ in range(2)] == [1, 0]
    assert held(px, path) == {"a": 7}


def test_a_late_repeat_with_its_key_undoes_nothing(px, path):
    first = curves(order("a", "buy", 1, 1))
    call(px, "POST", path, first, Idempotency_Key="one")
    call(px, "DELETE", path + "/a")
    assert call(px, "POST", path, first, Idempotency_Key="one").json() == {"stored": 1}
    assert call(px, "POST", path, curves(order("b", "buy", 1, 1)), Idempotency_Key="one").status_code == 422
    assert held(px, path) == {}


def test_families_stay_whole_and_within_their_limits(px, path):
    def submit(*blocks, method="POST"):
        return call(px, method, path, {"block_orders": list(blocks)}).json().get("detail", "")

    assert not submit(
        block("a", [1], 1), block("b", [1], 1, parent="a"), block("c", [1], 1, parent="b"), block("x", [1], 1)
    )
    assert "3 generations" in submit(block("d", [1], 1, parent="c"))
    assert "3 generations" in submit(block("a", [1], 1, parent="x"), method="PUT")
    assert "cycle" in submit(block("a", [1], 1, parent="c"), method="PUT")
    assert "1,000,000 MW" in submit(block("giant", [10**6 + 1], 1))
    assert "6 blocks" in submit(*(block(name, [1], 1) for name in "efg"))
    assert "has children" in call(px, "DELETE", path + "/b").json()["detail"]
    assert (
        call(px, "POST", path.replace("/orders", "/cancellations"), {"ids": ["b", "c"]}).json()["cancelled"]
        == 2
    )
    assert held(px, path).keys() == {"a", "x"}


def test_a_participant_holds_only_so_many_orders(px, path):
    assert (
        call(px, "POST", path, curves(*(order(str(n), "buy", 1, 1) for n in range(1000)))).status_code == 201
    )
    assert "1,000 orders" in call(px, "POST", path, curves(order("more", "buy", 1, 1))).json()["detail"]
    assert call(px, "POST", path, curves(order("theirs", "buy", 1, 1, "other"))).status_code == 201
    call(px, "DELETE", path + "/0")
    assert call(px, "POST", path, curves(order("more", "buy", 1, 1))).status_code == 201


def plant(name, *steps, **more):
    """A complex order with a step of each of these quantities."""
    steps = [{"period": 1, "price": n / 100, "quantity": quantity} for n, quantity in enumerate(steps)]
    return {"id": name, "participant": "firm", "side": "sell", "steps": steps, **more}


def refusal(px, method, path, body=None, token=...):
    return call(px, method, path, body, token).json().get("detail", "")


def test_every_kind_of_order_comes_back_as_it_was_sent(px):
    path = "/v1/auctions/quarters/zones/A/orders"
    call(px, "PUT", "/v1/auctions/quarters", TERMS | {"mtu_minutes": 15, "periods": 4}).raise_for_status()
    book = {
        "curve_orders": [
            sell("hour", 5, 20, periods=4, price_end=30),
            sell("quarter", 5, 20, exchange="west"),
        ],
        "block_orders": [
            block("child", [1], 1, parent="root"),
            block("fill", [9], 10, side="buy", loop="store", exchange="west"),
            block("release", [0, 8], 30, loop="store"),
            block("root", [1], 1, exchange="west"),
        ],
        "complex_orders": [plant("coal", 5, 6, fixed_term=70, min_volume=[5, 0, 0, 0], exchange="west")],
    }
    assert [call(px, "POST", path, book).json()["stored"] for _ in range(2)] == [7, 0]
    assert call(px, "GET", path).json() == book
    assert "duplicate id" in refusal(px, "POST", path, {"complex_orders": [plant("hour", 1)]})
    assert "duplicate id" in refusal(px, "POST", path, {"block_orders": [block("coal", [1], 1)]})
    assert "boundary" in refusal(px, "POST", path, curves(sell("askew", 5, 20, 2, periods=2)))
    for kind, orders in book.items():
        astray = {kind: [orders[-1] | {"id": "astray", "exchange": "A"}]}
        assert "names exchange 'A', but this is 'west'" in refusal(px, "POST", path, astray)
    with fmc.ExchangeClient(px["url"], token_for(px, "firm")) as client:
        changed = Book()
        changed.complex_orders.append(ComplexOrder.model_validate(plant("coal", 7)))
        client.replace_orders("quarters", "A", changed)
        assert client.orders("quarters", "A").complex_orders == changed.complex_orders
        assert client.cancel_orders("quarters", "A", ["coal", "hour"]) == 2
    assert call(px, "GET", path).json().keys() == {"curve_orders", "block_orders"}


def test_a_loop_is_changed_whole_and_by_its_owner(px, path):
    def blocks(*orders):
        return {"block_orders": list(orders)}

    def loop(price):
        return [block("in", [1], price, side="buy", loop="L"), block("out", [1], price, loop="L")]

    assert not refusal(px, "POST", path, blocks(*loop(1), block("a", [1], 1), block("b", [1], 1, parent="a")))
    other = token_for(px, "other")
    assert not refusal(px, "POST", path, blocks(block("x", [1], 1, loop="L", participant="other")), other)
    assert not refusal(px, "DELETE", path + "/x", token=other)
    assert "cancel all its blocks" in refusal(px, "DELETE", path + "/in")
    assert "replace all its blocks" in refusal(px, "PUT", path, blocks(loop(2)[0]))
    assert "replace all its blocks" in refusal(px, "PUT", path, curves(sell("out", 1, 2)))
    assert "cannot join a loop" in refusal(px, "PUT", path, blocks(block("a", [1], 2, loop="L")))
    assert held(px, path) == {"in": 1, "out": 1, "a": 1, "b": 1}
    assert not refusal(px, "PUT", path, blocks(*loop(3)))
    assert held(px, path) == {"in": 3, "out": 3, "a": 1, "b": 1}
    assert not refusal(px, "POST", path.replace("/orders", "/cancellations"), {"ids": ["in", "out"]})
    assert held(px, path).keys() == {"a", "b"}


def test_complex_orders_count_as_blocks_and_their_steps_as_orders(px, path):
    def submit(*orders, method="POST"):
        return refusal(px, method, path, {"complex_orders": list(orders)})

    assert "1,000 orders" in submit(plant("long", *[1] * 1001))
    assert "1,000,000 MW" in submit(plant("giant", 600_000, 600_000))
    assert not submit(plant("a", *[1] * 998), plant("b", 1, 1))
    assert "1,000 orders" in refusal(px, "POST", path, curves(sell("more", 1, 1)))
    assert "1,000 orders" in submit(plant("b", 1, 1, 1), method="PUT")
    assert not submit(plant("a", 1), method="PUT")
    assert "6 blocks" in refusal(px, "POST", path, {"block_orders": [block(n, [1], 1) for n in "cdefg"]})
    assert not refusal(px, "POST", path, {"block_orders": [block(n, [1], 1) for n in "cdef"]})
    assert "6 blocks" in submit(plant("g", 1))


def test_the_longest_ids_are_taken_or_refused(px, path):
    name = "".join(chr(0x4E00 + n * 7919 % 20000) for n in range(1000))
    status = call(px, "POST", path, curves(order(name, "buy", 1, 1))).status_code
    assert (status, name in held(px, path)) in ((201, True), (422, False))


def test_an_order_that_races_the_gate_is_in_the_auction_or_refused(px, path):
    auction = path.partition("/zones")[0]

    def trade(name):
        """Every third order is bad, and shares a commit with others' good ones."""
        taken = 0
        for n in count():
            status = call(
                px, "POST", path, curves(order(f"{name}{n}", "sell", 1 + 9999 * (n % 3 == 2), 1, name))
            ).status_code
            if status == 409:
                return taken
            assert status == (422 if n % 3 == 2 else 201)
            taken += status == 201
        return None

    with ThreadPoolExecutor(8) as threads:
        traders = threads.map(trade, "abcdefgh")
        eventually(lambda: len(held(px, path)) > 40)
        call(px, "POST", auction + "/gate-closure", TERMS, PEER_TOKEN).raise_for_status()
        curve = call(px, "POST", auction + "/curves", token=PEER_TOKEN).json()["zones"]["A"]["curves"][0]
        assert sum(traders) == sum(curve["quantities"]) == len(held(px, path))
    assert [
        call(px, method, path + "/a0" * (method == "DELETE"), {}).status_code for method in ("PUT", "DELETE")
    ] == [409] * 2


def test_stale_messages_are_refused(px, path):
    auction = path.partition("/zones")[0]

    def step(name, attempt, body=None):
        answer = call(px, "POST", f"{auction}/{name}", body, PEER_TOKEN, Fmc_Attempt=str(attempt)).json()
        return answer.get("type", "").rpartition(":")[2]

    outcome = {"zones": {"A": {"choice": {"selection": 0}, "prices": [0], "net_export": [0]}}}
    assert not any([step("gate-closure", 1, TERMS), step("curves", 1), step("outcome", 1, outcome)])
    assert call(px, "POST", auction + "/isolated-clearing").status_code == 409
    assert [step("outcome", 2, outcome), step("curves", 2)] == ["run-forgotten", ""]
    assert [step("curves", 1), step("outcome", 1, outcome), step("confirmation", 1)] == ["stale"] * 3
    assert step("confirmation", 2) == "conflict"
    assert call(px, "POST", auction + "/isolated-clearing").json()["state"] == "decoupled"
    assert step("curves", 3) == "cleared-alone"


def test_the_gate_closes_by_the_exchange_s_own_clock(px, path):
    auction, soon = path.partition("/zones")[0], datetime.now(UTC) + timedelta(seconds=1)
    call(px, "PUT", f"{auction}?closes_at={soon:%Y-%m-%dT%H:%M:%S.%fZ}", TERMS)
    eventually(lambda: call(px, "GET", auction).json()["state"] == "closed")
    assert datetime.now(UTC) >= soon
    assert call(px, "POST", path, curves(order("late", "buy", 1, 1))).status_code == 409


@pytest.mark.parametrize("stated", [True, False])
def test_a_gigabyte_is_refused_in_flat_memory(px, stated):
    process, sent, chunk = psutil.Process(px["process"].pid), 0, b" " * 2**20
    before, peak = process.memory_info().rss, 0

    def body():
        nonlocal sent, peak
        for sent in range(1024):  # noqa: B007
            peak = max(peak, process.memory_info().rss)
            yield chunk

    headers = {"Authorization": f"Bearer {px['token']}"} | ({"Content-Length": str(2**30)} if stated else {})
    answer = httpx.post(px["url"] + "/v1/members", content=body(), headers=headers, trust_env=False)
    assert (answer.status_code, sent < 100, peak - before < 16 * 2**20) == (413, True, True)


def test_tokens_from_the_command_line(px, path, monkeypatch):
    monkeypatch.chdir(px["config"].parent)
    service = ("px", "--config", px["config"])
    token = command("token", "issue", *service, "--role", "operator", "--name", "night shift")[1].strip()
    assert call(px, "GET", "/v1/members", token=token).status_code == 200
    (line,) = (line for line in command("token", "list", *service)[1].splitlines() if "night shift" in line)
    assert command("token", "revoke", *service, line.split()[0]) == (0, "")
    assert call(px, "GET", "/v1/members", token=token).status_code == 401
    issued = call(px, "POST", "/v1/tokens", {"participant": "leaver"}).json()
    assert call(px, "GET", path, token=issued["token"]).status_code == 200
    assert call(px, "DELETE", f"/v1/tokens/{issued['id']}").status_code == 204
    assert call(px, "GET", path, token=issued["token"]).status_code == 401
    stored = b"".join(file.read_bytes() for file in px["config"].parent.rglob("*") if file.is_file())
    assert not [secret for secret in (token, issued["token"]) if secret.encode() in stored]


def test_the_log_keeps_every_change(px, path):
    call(px, "POST", path, curves(order("a", "buy", 1, 1)))
    call(px, "DELETE", path + "/a")
    log = call(px, "GET", path.partition("/zones")[0] + "/messages").text
    entries = [json.loads(line) for line in log.splitlines()][2:]
    assert [(e["method"], e.get("status")) for e in entries] == [
        ("POST", None),
        ("POST", 201),
        ("DELETE", None),
        ("DELETE", 200),
    ]
    assert json.loads(entries[0]["body"]) == curves(order("a", "buy", 1, 1))


def test_a_hasty_participant_slows_nobody_else(tmp_path):
    with served("px", tmp_path, zones=["A"], max_requests_per_second=0.01) as px:
        hasty, calm, path = token_for(px, "hasty"), token_for(px, "calm"), "/v1/auctions/a/zones/A/orders"
        call(px, "PUT", "/v1/auctions/a", TERMS)
        answers = [call(px, "GET", path, token=token) for token in (hasty, hasty, calm)]
        assert [answer.status_code for answer in answers] == [200, 429, 200]
        assert int(answers[1].headers["retry-after"]) > 0


def test_a_request_under_way_is_finished_at_shutdown_and_logged_without_its_token(tmp_path):
    with (tmp_path / "log").open("w") as log, served("px", tmp_path, stderr=log, zones=["A"]) as px:
        body = json.dumps(TERMS).encode()
        head = f"PUT /v1/auctions/last HTTP/1.1\r\nHost: px\r\nAuthorization: Bearer {px['token']}\r\n"
        with socket.create_connection(("127.0.0.1", urlsplit(px["url"]).port)) as line:
            line.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n".encode())
            call(px, "GET", "/ready").raise_for_status()
            px["process"].terminate()
            time.sleep(0.5)
            line.sendall(body)
            assert line.recv(100).startswith(b"HTTP/1.1 200")
        assert px["process"].wait(20) == 0
    text = (tmp_path / "log").read_text()
    assert "last" in [json.loads(line).get("auction") for line in text.splitlines()]
    assert px["token"] not in text


def test_a_service_outlasts_its_database(tmp_path, postgres):
    url = postgres.new_database()
    name = url.partition("?")[0].rpartition("/")[2]
    with served("px", tmp_path, zones=["A"], database_url=url) as px:
        postgres.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgres.execute(
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
        assert [call(px, "GET", route).status_code for route in ("/health", "/ready")] == [200, 503]
        assert call(px, "PUT", "/v1/auctions/a", TERMS).status_code == 503
        postgres.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        eventually(lambda: call(px, "PUT", "/v1/auctions/a", TERMS).is_success)


def test_an_upload_says_how_to_read_it_and_replaces_an_earlier_one(px, path):
    own, text = token_for(px, "filer"), "period,Wert,volume,Lieferzeit\n1,20,80,x\n1,60,80,x\n1,90,-100,x\n"
    said = "?column=price=Wert&column=ignore=Lieferzeit&sells=positive"

    def upload(query, content):
        return call(
            px, "POST", path + query, content if isinstance(content, bytes) else content.encode(), own
        )

    call(px, "POST", path, curves(order("another's", "buy", 1, 1))).raise_for_status()
    assert "100 MW to buy and 160 MW to sell" in upload(said + "&dry_run=true", text).text
    assert "'replce' is unknown" in upload(said + "&replce=true", text).text
    assert "'nonce'" in upload(said + "&nonce=7&dry_run=true", text).json()["notes"][0]
    assert len(held(px, path)) == 1
    assert [upload(said, body).json()["stored"] for body in (gzip.compress(text.encode()), text)] == [3, 0]
    edited = text.replace(",60,", ",65,")
    assert "replace=true" in upload(said, edited).text
    assert upload(said + "&replace=true", edited.replace(",80,", ",8e8,")).status_code == 422
    assert sorted(held(px, path).values()) == [1, 20, 60, 90]
    assert "3 earlier orders were taken out" in upload(said + "&replace=true", edited).text
    assert sorted(held(px, path).values()) == [1, 20, 65, 90]


def test_a_book_with_an_unknown_field_is_refused(px, path):
    answer = call(px, "POST", path, curves(order("a", "buy", 1, 1) | {"currency": "NOK"}))
    assert (answer.status_code, "currency" in answer.text, held(px, path)) == (422, True, {})
