"""`fmc balance`, reserve bid documents, and the imbalance price rule."""

import csv
import json
import random

import pytest
from deployment import command, saved, written
from markets import link, market

from fmc_lib.imbalance import imbalance_price

BIDS = "id,participant,zone,period,direction,quantity,price,min_quantity,exclusive_group\n"
TWO_ZONES = market({"A": [], "B": []}, links=[link("A", "B", 20)], mtu_minutes=15, periods=30)


def arguments(tmp_path, bids, needs, metered=None, case=TWO_ZONES):
    files = {"bids": bids, "needs": "zone,period,megawatts\n" + needs}
    files |= {"metered": "participant,zone,period,position,metered\n" + metered} if metered else {}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return [
        "balance",
        saved(tmp_path, case),
        *(word for name in files for word in (f"--{name}", tmp_path / name)),
    ]


def balanced(tmp_path, *given, **more):
    return written(tmp_path / "out.json", *arguments(tmp_path, *given, **more))


def test_needs_net_across_the_border_and_imbalances_get_the_price(tmp_path):
    bids = BIDS + "h,hydro,A,24,up,100,40,,\ng,gas,B,24,up,100,90,,\nd,gas,B,24,down,50,5,,\n"
    found = balanced(
        tmp_path, bids, "A,24,-5\nB,24,50\n", "wind,B,24,80,30\nhydro,A,24,10,27\ngas,B,24,70,\n"
    )
    assert found["activated"] == pytest.approx({"h": 15, "g": 30, "d": 0})
    assert [found[part][zone][23] for part in ("prices", "net_positions", "unmet") for zone in "AB"] == [
        40,
        90,
        20,
        -20,
        0,
        0,
    ]
    assert found["participants"] == {"hydro": (15 + 2) * 40 / 4, "gas": 30 * 90 / 4, "wind": -50 * 90 / 4}


def test_unmet_need_is_shown_with_its_sign(tmp_path):
    given = arguments(tmp_path, BIDS + "g,gas,B,1,up,10,90,,\n", "B,1,50\nA,2,-7\n")
    found = written(tmp_path / "out.json", *given)
    assert (found["unmet"]["B"][0], found["unmet"]["A"][1]) == (40, -7)
    assert (found["prices"]["B"][0], found["prices"]["A"][1]) == (15_000, -15_000)
    assert "Unmet in B: up to +40.0 MW, in period 1" in command(*given, "--out", tmp_path / "out.json")[1]


def test_a_least_quantity_and_a_group_bind(tmp_path):
    bids = (
        BIDS + "big,p,A,1,up,80,10,60,\nx,q,A,1,up,20,20,20,G\ny,q,A,1,up,25,21,25,G\ndear,r,A,1,up,99,70,,\n"
    )
    assert balanced(tmp_path, bids, "A,1,50\n")["activated"] == pytest.approx(
        {"big": 0, "x": 0, "y": 25, "dear": 25}
    )


@pytest.mark.parametrize(("alone", "activated"), [(False, {"a": 5, "b": 15}), (True, {"a": 0, "b": 20})])
def test_a_group_shares_out_unless_its_bids_are_alone_in_it(alone, activated, tmp_path):
    terms = {"participant": "p", "zone": "A", "period": 1, "direction": "up", "exclusive_group": "G"}
    bids = [
        terms | {"id": name, "quantity": mw, "price": price, "alone_in_group": alone}
        for name, mw, price in (("a", 10, 5), ("b", 30, 9))
    ]
    assert balanced(tmp_path, json.dumps({"bids": bids}), "A,1,20\n")["activated"] == pytest.approx(activated)


@pytest.mark.parametrize("seed", range(4))
def test_divisible_bids_of_one_zone_are_taken_in_merit_order(seed, tmp_path):
    dice = random.Random(seed)
    bids = [(price, dice.randint(1, 30)) for price in dice.sample(range(50, 500), 20)]
    text = BIDS + "".join(f"{price},p,A,1,up,{mw},{price},,\n" for price, mw in bids)
    need, expected = dice.randint(1, 150) + 0.5, {}
    found = balanced(tmp_path, text, f"A,1,{need}\n")
    for price, megawatts in sorted(bids):
        expected[str(price)] = min(megawatts, max(need - sum(expected.values()), 0))
    assert found["activated"] == pytest.approx(expected)
    assert found["prices"]["A"][0] == max(int(name) for name in expected if expected[name])


@pytest.mark.parametrize(
    ("bids", "needs", "fault"),
    [
        ("a,p,A,1,up,5,15001,,", "A,1,1", "row 2, column 7"),
        ("a,p,C,1,up,5,1,,", "A,1,1", "there is no zone 'C'"),
        ("a,p,A,31,up,5,1,,", "A,1,1", "31"),
        ("a,p,A,1,up,5,1,6,", "A,1,1", "min_quantity is above"),
        ("a,,A,1,up,5,1,,", "A,1,1", "names no participant"),
        ("a,p,A,1,up,5,1,,\na,p,A,2,up,5,1,,", "A,1,1", "two bids have the id 'a'"),
        ("a,p,A,1,up,5,1,,", "A,1,1\nA,1,2", "it is given twice"),
    ],
)
def test_bad_input_is_named(bids, needs, fault, tmp_path):
    code, printed = command(*arguments(tmp_path, BIDS + bids, needs), "--out", tmp_path / "out.json")
    assert (code, fault in printed) == (2, True), printed


def statnett(shared, tmp_path, kind, day, needs):
    document = (shared / f"data/balancing/SN_{kind}_ReserveBid_MarketDocument.xml").read_text()
    case = market({f"NO{n}": [] for n in range(1, 6)}, mtu_minutes=15, periods=96, delivery_day=day)
    return arguments(tmp_path, document, needs, case=case)


@pytest.mark.parametrize(
    ("kind", "day", "needs", "activated"),
    [
        ("Simple", "2021-09-04", "NO2,45,-27\nNO2,46,-9\nNO2,47,44\nNO2,48,30\n", [27, 0, 44, 30]),
        ("Complex_Exclusive", "2022-01-05", "NO2,41,-20\n", [0, 20, 0, 0]),
        # The third part's least 10 MW do not fit, and the second may not give way to them.
        ("Complex_Multipart", "2022-01-05", "NO2,41,-95\n", [0, 0, 44, 45]),
        ("Complex_Multipart", "2022-01-05", "NO2,41,-120\n", [0, 31, 44, 45]),
    ],
)
def test_statnetts_bids_import(kind, day, needs, activated, shared, tmp_path):
    given = statnett(shared, tmp_path, kind, day, needs)
    document = (tmp_path / "bids").read_text()
    found = written(tmp_path / "out.json", *given)["activated"]
    assert [found[name] for name in sorted(found, key=document.index)] == pytest.approx(activated)


@pytest.mark.parametrize(
    ("kind", "day", "fault"),
    [
        ("Complex_Inclusive", "2022-04-02", "inclusive bids are not supported"),
        ("Simple_ConditionallyLinked", "2022-02-03", "conditionally linked bids are not supported"),
        ("Simple", "2021-09-05", "no period of 2021-09-05 begins at 2021-09-04T09:00"),
    ],
)
def test_other_kinds_and_days_are_refused_by_name(kind, day, fault, shared, tmp_path):
    code, printed = command(
        *statnett(shared, tmp_path, kind, day, "NO2,1,1\n"), "--out", tmp_path / "out.json"
    )
    assert (code, fault in printed) == (2, True), printed


def test_the_rule_gives_energinets_imbalance_prices_across_the_clock_change(shared):
    rows = list(
        csv.DictReader(
            (shared / "data/balancing/energinet_imbalance_DK1_2026-03_04.csv").read_text().splitlines()
        )
    )
    met = 0
    for row in rows:
        own = {
            name: float(cell or "nan")
            for name, cell in row.items()
            if name.endswith(("EUR", "MW", "Direction"))
        }
        need = own["DominatingDirection"]
        others = [
            [own[f"aFRRVWA{way}EUR"]] if own[f"aFRR{way}MW"] or own[f"aFRRVWA{way}EUR"] else []
            for way in ("Up", "Down")
        ]
        balancing = own["mFRRMarginalPriceUpEUR" if need > 0 else "mFRRMarginalPriceDownEUR"]
        met += (
            abs(imbalance_price(need, balancing, own["SpotPriceEUR"], others) - own["ImbalancePriceEUR"])
            < 0.005
        )
    assert sum(row["TimeDK"].startswith("2026-03-29") for row in rows) == 92
    assert met / len(rows) >= 0.998


def test_a_position_is_not_taken_for_a_period_and_an_unset_price_is_told(tmp_path):
    given = arguments(tmp_path, BIDS + "h,hydro,A,5,up,100,40,,\n", "A,5,1\n", "none")
    rows = "wind,A,2026-06-16T01:00+02:00,3,7\nwind,A,2026-06-16T01:15+02:00,2,2\n"
    (tmp_path / "metered").write_text("participant,zone,start,position,metered\n" + rows)
    assert written(tmp_path / "out.json", *given)["participants"] == {"hydro": 10, "wind": 40}
    assert "no bid has set, in 'A in period 6'" in command(*given, "--out", tmp_path / "out.json")[1]
