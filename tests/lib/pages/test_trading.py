"""The trading page and /docs of one exchange, behind a proxy's prefix, on the day with 100 periods."""

import re
import time
from datetime import UTC, datetime
from itertools import count

import pytest
from browsing import DASH, MARKUP, PREFIX, behind_a_prefix, holds_no_markup, rows, sign_in
from deployment import call, served
from markets import block, buy, sell
from playwright.sync_api import expect

GATE = datetime(2099, 10, 24, 10, tzinfo=UTC)
TERMS = {"delivery_day": "2099-10-25", "mtu_minutes": 15, "periods": 100, "zones": [{"id": "A"}]}
NUMBERS = count()


@pytest.fixture(scope="module")
def px(tmp_path_factory):
    directory = tmp_path_factory.mktemp("px")
    (directory / "clock").write_text("0")
    with (
        served("px", directory, zones=["A"], clock_offset_file=str(directory / "clock")) as service,
        behind_a_prefix(service) as outside,
    ):
        token = call(service, "POST", "/v1/tokens", {"participant": MARKUP}).json()["token"]
        yield service | {"outside": outside, "trader": token, "clock": directory / "clock"}


class Desk:
    """A new auction, whose gate closes before all earlier ones, so that the page opens on it."""

    def __init__(self, page, px):
        self.page, self.px, number = page, px, next(NUMBERS)
        self.path, self.gate = f"/v1/auctions/day{number}", GATE.timestamp() - 60 * number
        self.set_clock(-2.5 * 3600)
        closes_at = f"{datetime.fromtimestamp(self.gate, UTC):%Y-%m-%dT%H:%M:%SZ}"
        call(px, "PUT", f"{self.path}?closes_at={closes_at}", TERMS).raise_for_status()

    def set_clock(self, after_gate):
        self.px["clock"].write_text(str(self.gate + after_gate - time.time()))

    def open(self, *orders):
        mine = [order | {"participant": MARKUP} for order in orders]
        kinds = {"curve_orders": "period", "block_orders": "quantities"}
        book = {kind: [order for order in mine if key in order] for kind, key in kinds.items()}
        call(self.px, "POST", self.path + "/zones/A/orders", book).raise_for_status()
        sign_in(self.page, self.px["outside"], self.px["trader"])

    def held(self, kind="curve_orders"):
        return call(self.px, "GET", self.path + "/zones/A/orders").json().get(kind, [])

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).press("Enter")

    def told(self, text):
        expect(self.page.locator("#receipt")).to_contain_text(text)

    def type(self, **boxes):
        for name, text in boxes.items():
            self.page.fill(f"#{name}", text)


@pytest.fixture
def desk(page, px):
    return Desk(page, px)


def refusals(page):
    found = [re.search(r"\d{3}|ERR_\w+", fault)[0] for fault in page.faults]
    page.faults.clear()
    return found


def test_orders_are_entered_once_and_cancelled_on_a_phone_until_the_gate_closes(page, desk):
    page.set_viewport_size({"width": 360, "height": 700})
    desk.open(sell("slope", 10, 20, 13, price_end=40), sell("long", 1, 30, 13, periods=4), buy("b", 3, 5, 13))
    expect(page.locator("#left")).to_have_text(": 2 h 29 min left")
    expect(page.locator("#gate")).to_contain_text(re.compile(r"1[01]:\d\d:00 WEST your time.*CEST"))
    page.select_option("#side", "sell")
    page.select_option("#first", "13: 02:00 GMT+1 to 02:15 GMT+1")
    desk.type(price="30", quantity="1,500")
    desk.press("Enter the order")
    desk.told("could be either")

    # The first answer is lost. The repeat has the same key, though it is a double click.
    keys = []

    def lose_the_first(route):
        if route.request.method == "POST":
            keys.append(route.request.headers["idempotency-key"])
            if len(keys) == 1:
                route.fetch()
                return route.abort()
        return route.continue_()

    page.route("**/orders", lose_the_first)
    desk.type(quantity="7,5")
    desk.press("Enter the order")
    desk.told("It may not have arrived")
    page.get_by_role("button", name="Enter the order").dblclick()
    desk.told("1 order stored")
    assert (keys, refusals(page)) == ([keys[0]] * 2, ["ERR_FAILED"])
    assert sorted(order["quantity"] for order in desk.held()) == [1, 3, 7.5, 10]
    # Half of the sloped order lies below 30, where the two others join it.
    curves = page.locator("#curve .chart").evaluate("chart => chart.data.map(t => [t.x, t.y])")
    assert curves == [[[0, 3], [5, 5]], [[0, 5, 13.5, 18.5], [20, 30, 30, 40]]]

    page.select_option("#kind", "Block")
    page.select_option("#last", index=15)
    desk.type(name=MARKUP, quantity="10 10 0 4", least="50", group="G")
    desk.press("Enter the order")
    desk.told("in periods 13 to 16")
    desk.type(name="child", quantity="2", parent=MARKUP)
    desk.press("Enter the order")
    desk.told("child")
    desk.type(name="out", quantity="8", loop="store")
    desk.press("Hold for the next block")
    page.select_option("#side", "buy")
    page.select_option("#first", index=99)
    desk.type(name="in", quantity="40")
    desk.press("Enter the order")
    desk.told("2 orders stored")
    assert sorted(rows(page, "blocks")) == [
        [MARKUP, "sell", "30.00", "13", "16", "10 (2 periods), 0, 4", "6.0", "50.0", "", "G", ""],
        ["child", "sell", "30.00", "13", "16", "2", "2.0", "100.0", MARKUP, "", ""],
        ["in", "buy", "30.00", "100", "100", "40", "10.0", "100.0", "", "", "store"],
        ["out", "sell", "30.00", "13", "16", "8", "8.0", "100.0", "", "", "store"],
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    desk.press("Cancel in")
    page.get_by_role("dialog").wait_for()
    page.keyboard.press("Escape")
    desk.press(f"Cancel {MARKUP}")
    expect(page.get_by_role("dialog")).to_contain_text("includes 1 linked block")
    assert holds_no_markup(page)
    desk.press("Cancel them")
    desk.told("2 orders cancelled")
    assert sorted(order["id"] for order in desk.held("block_orders")) == ["in", "out"]

    desk.set_clock(1)
    expect(page.locator("#gate")).to_contain_text("The gate has closed")
    expect(page.get_by_role("button", name=re.compile("Cancel|Upload|Enter"))).to_have_count(0)


def test_a_corrected_file_replaces_the_orders_after_the_trader_has_seen_them(page, desk):
    def upload(*prices):
        text = "period;side;price;quantity\n" + "".join(f"1;sell;{price};7,5\n" for price in prices)
        file = {"name": "o.csv", "mimeType": "text/csv", "buffer": text.encode("utf-16")}
        page.set_input_files("#file", file)
        desk.press("Upload")

    def prices():
        return sorted(order["price"] for order in desk.held())

    sign_in(page, desk.px["outside"], "wrong")
    expect(page.get_by_role("alert")).to_contain_text("does not know the token")
    call(desk.px, "POST", desk.path + "/zones/A/orders", {"curve_orders": [sell("rival", 1, 99)]})
    desk.open()
    expect(page.locator("#orders")).to_contain_text("You have no orders")
    upload("cheap")
    desk.told(re.compile("Nothing was stored.*row 2", re.S))
    assert refusals(page) == ["401", "422"]
    upload(1, 2, 3, 4)
    desk.told("4 orders stored")
    upload(1, 2, 5)
    assert rows(page, "holdings") == [["Curve orders", "sell", "4", "7.5"]]
    assert prices() == [1, 2, 3, 4, 99]
    desk.press("Replace them")
    desk.told("3 orders stored")
    assert prices() == [1, 2, 5, 99]
    upload(6)
    desk.press("Add to them")
    desk.told("1 order stored")
    assert prices() == [1, 2, 5, 6, 99]


def test_any_of_many_orders_can_be_found_and_cancelled(page, desk):
    desk.open(*(sell(f"o{n}", 1, n, n % 100 + 1) for n in range(1000)), block("b", [1] * 100, 5))
    assert len(rows(page, "curves")) == 50
    desk.press("Next rows: Curve orders")
    assert rows(page, "curves")[0][:3] == ["o5", "6", "01:15"]
    page.select_option("#only-period", index=100)
    desk.type(search="O")
    desk.press("Cancel the 10 found")
    desk.press("Cancel them")
    desk.told("10 orders cancelled")
    assert ({order["period"] for order in desk.held()}, len(desk.held("block_orders"))) == (
        {*range(1, 100)},
        1,
    )


def test_the_schedule_and_the_statement_after_clearing_alone(page, desk):
    """The trader sells 5 MW for a quarter of an hour at its own price. No order sets a price in period 2."""
    call(desk.px, "POST", desk.path + "/zones/A/orders", {"curve_orders": [buy("rival", 5, 50, 100)]})
    desk.open(sell("s", 9, 10, 100), block("alone", [5], 20, first_period=2), sell("bad", 9, 1, 100))
    page.locator("#curves").wait_for()
    call(desk.px, "POST", desk.path + "/zones/A/removals", {"ids": ["bad"], "reason": MARKUP})
    for step in ("/isolated-clearing", "/settlement"):
        call(desk.px, "POST", desk.path + step).raise_for_status()
    expect(page.locator("#gate")).to_contain_text("cleared alone")
    assert [(row[0], row[3]) for row in rows(page, "removed")] == [("bad", MARKUP)]
    schedule = rows(page, "schedule")
    assert (schedule[1][2], schedule[-1]) == (DASH, ["100", "23:45", "10.00", "5.0", "0.0", "12.50"])
    assert rows(page, "blocks")[0][2].startswith("No order sets a price in period 2")
    assert [row[2] for row in rows(page, "statement")] == ["12.50"]
    assert [row[:6] for row in rows(page, "deliveries")] == [
        ["A", "100", "1.250", "10.00", "12.50", "25 Oct, 23:45 CET"]
    ]
    assert set(refusals(page)) <= {"404"}


def test_the_docs_try_a_route_out(page, px):
    page.goto(px["outside"] + "docs")
    route = page.locator(".opblock", has=page.locator('[data-path="/health"]'))
    route.locator(".opblock-summary-control").click()
    route.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"**{PREFIX}/health") as tried:
        route.get_by_role("button", name="Execute").click()
    assert tried.value.json()["role"] == "px"
