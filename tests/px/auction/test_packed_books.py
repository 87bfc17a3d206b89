"""A throwaway exchange packs a book that comes whole. It must answer as one that keeps a row per order."""

import sqlite3
from contextlib import closing

import pytest
from deployment import PEER_TOKEN, call, served
from markets import block, buy, complex_order, sell

TERMS = {"delivery_day": "2026-03-02", "mtu_minutes": 30, "periods": 2, "zones": [{"id": "A"}]}
LIMITS = {"max_orders_per_participant": 700, "max_blocks_per_participant": 3}
CURVES = [
    *(sell(f"s{n}", 1 + n / 7, n / 3, 1 + n % 2) for n in range(600)),
    *(buy(f"é{n}", 2.5, 150 - n / 9, 1 + n % 2, participant="town") for n in range(600)),
    sell("sloped", 10, 5, price_end=50),
    sell("long", 10, 5, periods=2, exchange="A"),
]
WHOLE = {
    "curve_orders": CURVES,
    "block_orders": [block("child", [5, 5], 20, parent="parent"), block("parent", [5, 0], 10)],
    "complex_orders": [complex_order("plant", [(1, 20, 30), (2, 20, 30)], fixed_term=100)],
}


@pytest.fixture(scope="module")
def exchanges(tmp_path_factory):
    lasting, throwaway = (tmp_path_factory.mktemp("px") for _ in range(2))
    with (
        served("px", lasting, zones=["A"], **LIMITS) as rows,
        served("px", throwaway, zones=["A"], durable=False, **LIMITS) as packed,
    ):
        yield rows, packed


@pytest.fixture
def both(exchanges, request):
    """Sends a request to each, requires the same answer, and gives its status."""
    auction = f"/v1/auctions/{request.node.name}"

    def ask(method, path, body=None, participant=None, peer=False):
        answers = []
        for px in exchanges:
            token = PEER_TOKEN if peer else px["token"]
            if participant:
                token = call(px, "POST", "/v1/tokens", {"participant": participant}).json()["token"]
            answer = call(px, method, auction + path, body, token)
            answers.append((answer.status_code, answer.json()))
        assert answers[0] == answers[1]
        return answers[0][0]

    assert ask("PUT", "", TERMS) == 200
    return ask


def packs(px):
    with closing(sqlite3.connect(px["config"].with_name("px.db"))) as database:
        return database.execute("SELECT count(*) FROM packs").fetchone()[0]


def test_a_packed_book_is_read_cleared_and_changed_like_any_other(exchanges, both):
    orders, before = "/zones/A/orders", packs(exchanges[1])
    for method, path, body, status, packed in [
        ("POST", orders, WHOLE, 201, 1),
        ("POST", orders, {"curve_orders": [sell("s1", 9, 9)]}, 422, 1),
        ("POST", orders, {"curve_orders": [sell(f"more{n}", 9, 9) for n in range(95)]}, 422, 1),
        ("DELETE", orders + "/parent", None, 422, 1),
        ("POST", orders, WHOLE, 201, 0),
        ("DELETE", orders + "/s1", None, 200, 0),
    ]:
        assert both(method, path, body) == status
        assert [packs(px) for px in exchanges] == [0, before + packed]
        assert both("GET", orders) == both("GET", orders, participant="town") == 200
        assert both("POST", "/zones/A/first-clearing", {"net_positions": [0, 0]}) == 200


def test_each_participant_sees_its_own_part_of_a_packed_books_schedule(exchanges, both):
    before = packs(exchanges[1])
    assert both("POST", "/zones/A/orders", WHOLE) == 201
    assert both("POST", "/decoupling", peer=True) == 200
    assert packs(exchanges[1]) == before + 1
    assert both("GET", "/zones/A/schedule") == both("GET", "/zones/A/schedule", participant="town") == 200


@pytest.mark.parametrize(
    "excess",
    [
        {"curve_orders": CURVES + [sell(f"more{n}", 9, 9) for n in range(95)]},
        {"curve_orders": [*CURVES, sell("s1", 9, 9)]},
        {"block_orders": [block(f"b{n}", [1], 1) for n in range(3)]},
    ],
    ids=["orders", "namesake", "blocks"],
)
def test_a_whole_book_is_held_to_every_limit(exchanges, both, excess):
    before = packs(exchanges[1])
    assert both("POST", "/zones/A/orders", WHOLE | excess) == 422
    assert both("GET", "/zones/A/orders") == 200
    assert packs(exchanges[1]) == before
