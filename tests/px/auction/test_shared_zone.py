"""A zone with three exchanges and every kind of order, over REST: schedules, money, secrecy, a failure."""

import json
from contextlib import closing
from decimal import Decimal

import pytest
from deployment import call, saved, written
from markets import bid, block, buy, complex_order, link, market, sell

import fmc
from benchmarks.faults.stage import Stage
from fmc._day import Day
from fmc_schemas import Case

QUARTERS = (1, 2, 3, 4)
GUEST = {"exchange": "guest"}
# The link is full, so hydro sets A's price at 10, and gas sets B's. All the guest's orders are in the money.
CASE = market(
    {
        "A": [sell(f"hydro{t}", 100, 10, t, participant="dam") for t in QUARTERS],
        "B": [
            *(buy(f"town{t}", 100, 200, t, participant="utility") for t in QUARTERS),
            *(sell(f"gas{t}", 200, (50, 50, 70, 70)[t - 1], t, participant="utility") for t in QUARTERS),
            sell("wind", 5, 0, participant="dam", exchange="east"),
            sell("hourly-sale", 10, 20, periods=4, participant="owner", **GUEST),
            buy("hourly-purchase", 4, 100, periods=4, participant="paper-mill", **GUEST),
            block("charge", [8], 55, side="buy", loop="battery", participant="owner", **GUEST),
            block("discharge", [0, 0, 0, 8], 60, loop="battery", participant="owner", **GUEST),
            complex_order(
                "lignite",
                [(t, mw, price) for t in QUARTERS for mw, price in ((9, 90), (15, 30))],
                fixed_term=100,
                min_volume=5,
                participant="owner",
                **GUEST,
            ),
            complex_order("peaker", [(4, 5, 65)], fixed_term=900, participant="paper-mill", **GUEST),
        ],
    },
    links=[link("A", "B", 20)],
    bids=[bid("move", "A", "B", 2, 100)],
    zones=[{"id": "A", "exchange": "east"}, {"id": "B", "exchange": "west"}],
    mtu_minutes=15,
    periods=4,
)
PRICES = {"A": [10] * 4, "B": [50, 50, 70, 70]}
# One MW for the hour is worth 60 EUR in B. The loop buys 2 MWh at 50 and sells them at 70.
OWNER, MILL = (10 + 15) * 60 + 2 * (70 - 50), -4 * 60
EAST_IN_A, EAST_IN_B = Decimal(18 + 3 * 20) * 10 / 4, Decimal(5) * 50 / 4
IMPORTS = Decimal(18 * 50 + 20 * (50 + 70 + 70)) / 4


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    directory = tmp_path_factory.mktemp("shared")
    settings = {"coordinator": {"trace_file": str(directory / "trace.jsonl")}}
    with closing(Stage(Case.model_validate(CASE), directory, settings=settings)) as stage:
        yield stage


def played(stage, delivery_day, killed=None):
    """The path of an auction, and its result."""
    case = Case.model_validate(CASE | {"delivery_day": delivery_day})
    with closing(Day(case, list(stage.services.values()))) as day:
        day.load()
        path, limits = f"/v1/auctions/{day.auction_id}", {}
        if killed:
            stage.kill(killed)
            limits = {"decouple_after": 0.7}
        stage.call("coordinator", "POST", path + "/run", limits).raise_for_status()
        result = day.gather(day.coordinator.wait(day.auction_id))
    assert fmc.verify(case, result) == []
    assert result.prices == {zone: pytest.approx(prices) for zone, prices in PRICES.items()}
    return path, result


@pytest.fixture(scope="module")
def coupled(stage):
    return played(stage, "2026-06-16")


def transfers(stage, path):
    assert stage.disputed_transfers(path) == []
    return {
        (own["name"], own["entry"]): Decimal(own["amount"]) for own in stage.transfers("coordinator", path)
    }


def settled(directory, result):
    files = saved(directory, CASE), saved(directory, result.model_dump(), "result.json")
    return written(directory / "settlement.json", "settle", *files)


def owner_s_token(stage):
    return stage.call("px-guest", "POST", "/v1/tokens", {"participant": "owner"}).json()["token"]


def test_each_exchange_holds_only_its_own_orders(stage, coupled):
    zones = {service.exchange: service.zones for service in stage.services.values() if service.role == "px"}
    assert zones == {"east": ["A", "B"], "guest": ["B"], "west": ["B"]}
    held = stage.call("px-east", "GET", coupled[0] + "/zones/B/orders").json()
    assert [order["id"] for orders in held.values() for order in orders] == ["wind"]


def test_a_participant_sees_only_its_own_schedule(stage, coupled):
    path = coupled[0] + "/zones/B/schedule"
    schedule = call(stage.services["px-guest"].model_dump(), "GET", path, token=owner_s_token(stage)).json()
    assert schedule["accepted"] == {
        "curve_orders": {"hourly-sale": pytest.approx(10)},
        "block_orders": {"charge": 1, "discharge": 1},
        "complex_orders": {"lignite": pytest.approx([15] * 4)},
    }
    assert schedule["explanations"].keys() == {"charge", "discharge", "lignite"}


def test_the_page_shows_every_kind_of_order(stage, coupled, browser):
    def rows(table):
        page.locator(f"#{table}").wait_for()
        return [row.split("\t") for row in page.locator(f"#{table} tbody tr").all_inner_texts()]

    with closing(browser.new_page()) as page:
        page.goto(stage.services["px-guest"].url)
        page.keyboard.type(owner_s_token(stage))
        page.keyboard.press("Enter")
        assert [row[3:5] for row in rows("schedule")] == [
            ["25.0", "8.0"],
            *[["25.0", "0.0"]] * 2,
            ["33.0", "0.0"],
        ]
        assert sum(float(row[5]) for row in rows("schedule")) == OWNER
        assert [row[:3] for row in rows("longer")] == [["hourly-sale", "1", "4"]]
        assert [row[-1] for row in rows("blocks")] == ["battery"] * 2
        ((name, active, why, _, fixed_term),) = rows("complex")
        assert (name, active, "EUR" in why, fixed_term) == ("lignite", "yes", True, "100.00")
        assert [row[3:] for row in rows("steps")[:2]] == [["30.00", "15.0", "15.0"], ["90.00", "9.0", "0.0"]]


def test_every_ledger_agrees_on_the_transfers(stage, coupled, tmp_path):
    path, result = coupled
    west = -IMPORTS - EAST_IN_B - OWNER - MILL
    assert transfers(stage, path) == {
        ("px-east", "transfer A"): EAST_IN_A,
        ("px-east", "transfer B"): EAST_IN_B,
        ("px-guest", "transfer B"): OWNER + MILL,
        ("px-west", "transfer B"): west,
    }
    balances = stage.call("px-guest", "GET", path + "/statement").json()["balances"]
    assert {b["name"]: Decimal(b["amount"]) for b in balances if b["role"] == "participant"} == {
        "owner": OWNER,
        "paper-mill": MILL,
    }
    settlement = settled(tmp_path, result)
    assert settlement["exchanges"] == {"east": EAST_IN_A + EAST_IN_B, "guest": OWNER + MILL, "west": west}
    assert settlement["participants"] == {
        "dam": EAST_IN_A + EAST_IN_B,
        "owner": OWNER,
        "paper-mill": MILL,
        "trader": 2 * (10 - 50) / 4,
        "utility": west,
    }


def test_no_id_or_participant_leaves_an_exchange(stage, coupled):
    trace = (stage.directory / "trace.jsonl").read_text()
    assert "px-guest" in {json.loads(line)["from"] for line in trace.splitlines()}
    orders = [order for book in CASE["books"].values() for kind in book.values() for order in kind]
    names = {order[field] for order in orders for field in ("id", "participant", "loop") if field in order}
    assert [name for name in names if name in trace] == []


def test_an_exchange_that_is_killed_drops_out_alone(stage, referee, tmp_path):
    path, result = played(stage, "2026-06-15", killed="px-guest")
    stage.start("px-guest")
    assert (result.status, result.decoupled_zones, result.decoupled_exchanges) == ("decoupled", [], ["guest"])
    assert result.net_positions["B"] == pytest.approx([-20] * 4)
    assert result.price_difference_bids == pytest.approx({"move": 2})
    referee("check", saved(tmp_path, CASE), saved(tmp_path, result.model_dump(), "result.json"))

    stage.await_state("px-guest", path, "decoupled")
    alone = stage.call("px-guest", "GET", path + "/zones/B/schedule").json()
    assert alone["accepted"]["curve_orders"] == pytest.approx({"hourly-sale": 4, "hourly-purchase": 4})
    assert transfers(stage, path) == {
        ("px-east", "transfer A"): EAST_IN_A,
        ("px-east", "transfer B"): EAST_IN_B,
        ("px-west", "transfer B"): -IMPORTS - EAST_IN_B,
    }
    settlement = settled(tmp_path, result)
    assert (settlement["exchanges"].keys(), settlement["participants"]["owner"]) == ({"east", "west"}, 0)
