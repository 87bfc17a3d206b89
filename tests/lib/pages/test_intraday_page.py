"""A participant trades continuously on the exchange's page, behind a proxy's prefix."""

import psutil
import pytest
from browsing import MARKUP, behind_a_prefix, holds_no_markup, rows, sign_in
from playwright.sync_api import expect
from trading_day import trading_day

from fmc_schemas.continuous import Halts


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    with trading_day(tmp_path_factory.mktemp("page")) as opened, behind_a_prefix(opened.services["B"]) as url:
        opened.url, opened.token = url, opened.B.issue_token("city")
        yield opened


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def enter(page, told, kind="Limit", side="buy", **boxes):
    page.locator("#side").select_option(side)
    page.locator("#type").select_option(kind)
    for name, text in boxes.items():
        page.locator(f"#{name}").fill(text)
    press(page, "Enter the order")
    expect(page.locator("#receipt")).to_contain_text(told)


def shows(page, table, *expected):
    expect(page.locator(f"#{table} tbody tr")).to_have_text(["".join(row) for row in expected])


def test_a_participant_buys_across_the_border_and_sees_its_position(page, day):
    day.enter("A", MARKUP, "sell", 777, 20, 1, periods=4, peak=8)
    page.goto(day.url)
    page.get_by_role("link", name="Continuous trading").click()
    sign_in(page, page.url, day.token)
    page.get_by_label("Length").select_option("60 minutes")
    shows(page, "asks", ("8.0", "20.00", "Buy"))
    assert rows(page, "contracts")[0][:2] == ["00:00 to 01:00", "Sun 23:00"]
    press(page, "Buy at 20.00")
    press(page, "Enter the order")
    expect(page.locator("#receipt")).to_contain_text("Bought 8.0 MW at 20.00 EUR/MWh.")
    # Day-ahead took 10 MW of the link's 30 in the first quarter-hour, so 12 are left.
    enter(page, "13.0 MW could not trade at once", "Fill or kill", price="25", quantity="13")
    enter(
        page,
        "Bought 12.0 MW at 20.00 EUR/MWh on average. 1.0 MW could not",
        "Immediate or cancel",
        quantity="13",
    )
    shows(page, "asks")
    expect(page.locator("#position tbody tr").first).to_have_text("00:00 to 00:15-10.00.0-20.0-30.0")
    expect(page.locator("#fills tbody td:last-child")).to_have_text(["-80.00", "-160.00", "-160.00"])
    expect(page.locator("#trades tbody tr")).to_contain_text(["A to B4.020.00", "A to B8.0", "A to B8.0"])
    expect(page.locator("#summary")).to_contain_text("Volume-weighted, EUR/MWh20.00")
    assert not {"777.0", "769.0", "757.0"} & set(page.locator("main").inner_text().split())


def test_an_iceberg_rests_is_met_by_another_and_is_cancelled(page, day):
    sign_in(page, day.url + "intraday", day.token)
    press(page, "Show 02:00 to 02:15")
    enter(page, "50.0 MW rest in the book", "Iceberg", price="7,5", quantity="50", peak="5")
    shows(page, "bids", ("5.0", "7.50", "Sell"))
    day.enter("A", "wind", "sell", 2, 1, 9)
    expect(page.locator("#orders tbody tr").first).to_contain_text("50.07.502.0iceberg, shows 5resting")
    page.locator("#orders").get_by_role("button", name="Cancel").click()
    expect(page.locator("#receipt")).to_contain_text("48.0 MW are cancelled")
    shows(page, "bids")
    enter(page, "whole cents", price="1.234", quantity="1")
    page.faults.remove(next(fault for fault in page.faults if "422" in fault))


def test_halts_and_a_silent_coordinator_are_told_in_words_and_the_closed_day_has_a_statement(page, day):
    day.enter("B", MARKUP, "sell", 4, 100, 20)
    day.enter("B", "plant", "buy", 4, 100, 20)
    sign_in(page, day.url + "intraday", day.B.issue_token(MARKUP))
    state, send = page.locator("#gate"), page.get_by_role("button", name="Enter the order")
    day.hub.halt_intraday(
        day.id, Halts.model_validate({"zones": ["B"], "borders": [{"from": "A", "to": "B"}]})
    )
    expect(state).to_contain_text("Trading is halted in B")
    expect(state).to_contain_text("halted the border of A and B")
    expect(send).to_be_disabled()
    day.hub.halt_intraday(day.id, Halts())
    expect(send).to_be_enabled()
    (coordinator := psutil.Process(day.services["hub"]["pid"])).suspend()
    try:
        expect(state).to_contain_text("The coordinator is away")
        expect(send).to_be_disabled()
    finally:
        coordinator.resume()
    expect(state).to_contain_text("Trading is open")
    day.hub.close_intraday(day.id)
    day.B.settle_intraday(day.id)
    expect(state).to_contain_text("Trading has closed")
    expect(page.locator("#money")).to_contain_text("100.00 EUR")
    assert holds_no_markup(page)
    page.faults[:] = [
        fault for fault in page.faults if "404" not in fault
    ]  # It may ask before it is settled.
