"""Futures at an exchange: hours, trading, margins, cascades and final prices."""

import csv
import random
import re
from collections import Counter
from datetime import date, timedelta

import pytest
from markets import buy, link, market, sell
from whole_day import as_participant, exchange_of, received, refused, run, services

from fmc_schemas import FuturesOrder

HOURS = range(1, 24)
CASE = market(
    {
        "A": [sell(f"s{t}", 50, t + 0.004, t) for t in HOURS],
        "B": [order for t in HOURS for order in (sell(f"s{t}", 50, 60, t), buy(f"b{t}", 40, 90, t))],
    },
    links=[link("A", "B", 10)],
    delivery_day="2027-03-28",
    periods=23,
)


@pytest.fixture
def day():
    with services(CASE, px={"futures_position_limit": 100}) as day:
        day.load()
        yield day


def order(px, contract, who, side, quantity, price, **more):
    terms = {"id": f"{contract} {side} {quantity} {price}", "participant": who, "side": side} | more
    return px.submit_futures_order(contract, FuturesOrder(**terms, quantity=quantity, price=price))


def test_the_hours_of_every_listed_contract(day, shared):
    px, kinds = exchange_of(day, "A"), Counter()
    for row in csv.DictReader((shared / "data/forward/pxe_2021-07-16.csv").read_text().splitlines()):
        first, last = (date.fromisoformat(row[f"Delivery {end}"]) for end in ("Start", "End"))
        found = re.fullmatch(r"[FG] PXE \w+ (BL|PL) (CAL|Q|M|D)[-\d].*", row["Product Name"])
        if (
            found and row["Product Name"] != "G PXE CZ BL M07-21"
        ):  # Gas in delivery lists only the hours left.
            names = {
                "CAL": f"{first:%Y}",
                "Q": f"{first:%Y}-Q{last.month // 3}",
                "M": f"{first:%Y-%m}",
                "D": f"{first}",
            }
            contract = px.contract(f"A/{'base' if found[1] == 'BL' else 'peak'}/{names[found[2]]}")
            assert contract.hours == float(row["Contract Volume"]), row["Product Name"]
            kinds[found[2]] += 1
    assert kinds == {"CAL": 89, "Q": 102, "M": 97}  # The rest are seasons.


def test_what_is_listed(day):
    px = exchange_of(day, "A")
    hours = {
        "base/2027-03-28": 23,
        "base/2027-10-31": 25,
        "peak/2027-03-28": 0,
        "peak/2027-01-01": 12,
        "base/2028": 8784,
    }
    assert {name: px.contract(f"A>B/{name}").hours for name in hours} == hours
    for name in (
        "B/base/2027",
        "A>C/base/2027",
        "A>A/base/2027",
        "A/off/2027",
        "A/base/2027-Q5",
        "A/base/2027-02-30",
        "A/base/2027-00",
        "A/base/2027-01-00",
        "A",
    ):
        with refused(404, ""):
            px.contract(name)


def test_price_then_time_icebergs_and_restrictions(day):
    px, name = exchange_of(day, "A"), "A/base/2028"
    order(px, name, "ash", "sell", 10, 50, peak=4)
    order(px, name, "elm", "sell", 5, 50)
    order(px, name, "oak", "sell", 5, 49)
    assert [(own.price, own.quantity) for own in px.futures_book(name).asks] == [(49, 5), (50, 9)]
    assert order(px, name, "fir", "buy", 21, 55, restriction="fok").status == "dropped"
    filled = order(px, name, "fir", "buy", 15, 55)
    assert [(own.quantity, own.price) for own in filled.trades] == [(5, 49), (4, 50), (5, 50), (1, 50)]
    assert order(px, name, "fir", "buy", 15, 55) == filled
    with refused(409, "another order"):
        order(px, name, "fir", "buy", 16, 55, id=filled.order.id)
    px.suspend("ash", "unpaid")
    assert order(px, name, "fir", "buy", 1, 60, restriction="ioc").filled == 0
    px.reinstate("ash")
    ash = as_participant(day, px, "ash")
    assert [(own.participant, own.megawatts) for own in ash.futures_positions()] == [("ash", -5)]
    with refused(404, "no order"):
        ash.cancel_futures_order(filled.order.id)
    assert ash.cancel_futures_order(ash.futures_orders(resting=True)[0].order.id).status == "cancelled"
    assert (px.contract(name).last_price, px.contract(name).open_interest, px.futures_book(name).asks) == (
        50,
        15,
        [],
    )
    assert px.settle_futures(date(2027, 1, 4)).prices == {name: 49.67}
    assert [own.quantity for own in px.futures_trades(name, after=2)] == [5, 1]


def test_the_limit_counts_every_contract_of_the_hour(day):
    px = exchange_of(day, "A")
    order(px, "A/base/2028", "ash", "buy", 60, 50)
    order(px, "A/peak/2028-Q3", "ash", "buy", 30, 50)
    with refused(422, "the position on 2028-07-01 could reach 110.0 MW"):
        order(px, "A/base/2028", "ash", "buy", 20, 50)
    for name, side in (("A/base/2028-02", "buy"), ("A/base/2029", "buy"), ("A/base/2028", "sell")):
        assert order(px, name, "ash", side, 40, 1 if side == "buy" else 99).status == "resting"


def test_final_prices_are_the_mean_of_the_published_ones_and_a_missing_one_holds(day):
    px, eve = exchange_of(day, "A"), date(2027, 3, 27)
    for name in ("A/base/2027-03-28", "A>B/base/2027-03-28", "A/base/2027-03-27"):
        order(px, name, "ash", "sell", 2, 20)
        order(px, name, "elm", "buy", 2, 20)
    assert px.contract("A/base/2027-03-28").final_price is None
    run(day)
    assert [px.contract(f"{zone}/base/2027-03-28").final_price for zone in ("A", "A>B")] == [12, 48]
    with refused(409, "a day-ahead auction for its delivery has closed"):
        order(px, "A/base/2027-03", "ash", "sell", 1, 20)
    report = px.settle_futures(eve)
    assert report.held == {
        "A/base/2027-03-27": "it waits for the day-ahead prices of zone 'A' for 2027-03-27"
    }
    assert received(px.futures_statement(eve)) == {"ash": -2 * 23 * 20, "elm": 2 * 23 * 20}
    assert px.settle_futures(eve) == report
    with refused(409, "settled up to 2027-03-27"):
        px.settle_futures(eve - timedelta(days=1))
    with refused(409, "already has other prices"):
        px.give_day_ahead_prices("A", date(2027, 3, 28), [5] * 23)
    px.give_day_ahead_prices("A", eve, [30] * 24)
    assert px.settle_futures(date(2027, 3, 28)).final_prices == {"A/base/2027-03-27": 30}
    assert px.futures_positions() == px.contracts() == []


@pytest.mark.parametrize("seed", range(2))
def test_margins_add_up_to_final_less_traded_however_it_cascades(seed, day):
    dice, px, firms = random.Random(seed), exchange_of(day, "A"), ["ash", "elm", "oak"]
    days = [date(2028, 1, 1) + timedelta(days=n) for n in range(366)]
    prices = {own: round(dice.uniform(-20, 200), 2) for own in days}
    lengths = {date(2028, 3, 26): 23, date(2028, 10, 29): 25}
    spans = {
        "2028": days,
        "2028-Q1": days[:91],
        "2028-Q3": days[182:274],
        "2028-02": days[31:60],
        "2028-08": days[213:244],
    }
    due, paid, today, cascaded = Counter(), Counter(), date(2027, 12, 20), {}
    for own in days:
        px.give_day_ahead_prices("A", own, [prices[own]] * lengths.get(own, 24))
    while today < date(2029, 1, 1):
        trading = [
            (f"A/{load}/{name}", load, span)
            for name, span in spans.items()
            for load in ("base", "peak")
            if span[0] > today + timedelta(days=1)
        ]
        for name, load, span in trading:
            (seller, buyer), megawatts, price = (
                dice.sample(firms, 2),
                dice.randint(1, 30) / 10,
                round(dice.uniform(20, 150), 2),
            )
            order(px, name, seller, "sell", megawatts, price, id=f"{name} {today}")
            order(px, name, buyer, "buy", megawatts, price, id=f"{name} {today}")
            hours = {
                own: lengths.get(own, 24) if load == "base" else 12 * (own.weekday() < 5) for own in span
            }
            gain = sum((prices[own] - price) * megawatts * hours[own] for own in span)
            due.update({buyer: gain, seller: -gain})
        cascaded |= px.settle_futures(
            today, {name: round(dice.uniform(20, 150), 2) for name, *_ in trading[::3]}
        ).cascaded
        paid.update(received(px.futures_statement(today)))
        today += timedelta(days=dice.choice([3, 11, 40, 130]))
    px.settle_futures(today)
    paid.update(received(px.futures_statement(today)))
    assert [name[7:] for name in cascaded["A/base/2028"]] == [
        "2028-01",
        "2028-02",
        "2028-03",
        "2028-Q2",
        "2028-Q3",
        "2028-Q4",
    ]
    assert px.futures_positions() == []
    assert dict(paid) == pytest.approx(dict(due), abs=24 * 0.005)  # Each month's last margin is rounded.
