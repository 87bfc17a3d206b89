"""Real downloads, imported, against the cases and results that were made from them."""

import json

import numpy as np
import pytest
from deployment import command, saved, written
from markets import cleared


def imported_orders(case, *arguments):
    code, printed = command("import", "orders", *arguments, "--into", case)
    assert code == 0, printed
    return json.loads(case.read_text())


@pytest.mark.parametrize("form", ["api.json", "export.csv"])
def test_a_core_hour_gives_its_published_result(shared, referee, tmp_path, form):
    case = written(
        tmp_path / "case.json", "import", "domain", shared / f"data/domains/core-2024-09-01T22Z-{form}"
    )
    case["books"] = json.loads((shared / "cases/real/core-2024-09-01T22Z.json").read_text())["books"]
    result = saved(tmp_path, cleared(case).model_dump(), "result.json")
    referee("check", saved(tmp_path, case), result)
    referee("expect", shared / "cases/real/core-2024-09-01T22Z.expected.json", result)
    assert "CH" not in [zone["id"] for zone in case["zones"]]


def test_the_same_hour_twice_is_taken_once(shared, tmp_path):
    files = shared.glob("data/domains/core-2024-09-01T22Z-*")
    case = written(tmp_path / "case.json", "import", "domain", *files, "--mtu", 15)
    assert (case["periods"], len(case["network"]["regions"][0]["constraints"])) == (4, 4 * 109)


@pytest.mark.parametrize(
    ("name", "day", "rows", "first"),
    [
        ("cwe-2016-08-06.csv", "2016-08-06", 684, (4400, "DE", -1)),
        ("cwe-2018-12-31.xml", "2018-12-31", 1888, (888, "AT", 0.12228)),
        ("cwe-2019-pipes.csv", "2019-02-15", 83 + 96 + 65, (506, "NL", 0.0068)),
    ],
)
def test_the_other_domains(shared, tmp_path, name, day, rows, first):
    case = written(tmp_path / "case.json", "import", "domain", shared / "data/domains" / name, "--day", day)
    own = [row for row in case["network"]["regions"][0]["constraints"] if "fallback" not in row]
    assert (case["delivery_day"], len(own), own[0]["period"]) == (day, rows, 1)
    assert (own[0]["ram"], first[1], own[0]["ptdf"][first[1]]) == first
    assert {row["period"] for row in case["network"]["regions"][0]["constraints"]} == set(
        range(1, case["periods"] + 1)
    )


def test_a_file_without_ptdfs_is_refused(shared, tmp_path):
    file = shared / "data/domains/core-2024-08-29-ram-terms.csv"
    code, printed = command("import", "domain", file, "--out", tmp_path / "case.json")
    assert (code, "no PTDFs" in printed) == (2, True)


def test_the_italian_files_give_the_orders_of_their_case(shared, tmp_path):
    def plain(value):
        return repr(value if isinstance(value, str) else np.round(value, 9).tolist())

    def anonymous(case):
        return sorted(
            (zone, *(plain(order[field]) for field in sorted(order.keys() - {"id", "min_ratio"})))
            for zone, book in case["books"].items()
            for order in (*book["curve_orders"], *book.get("block_orders", []))
            if order["participant"] == "market"
        )

    case = json.loads((shared / "cases/real/italy-2025-04-01.json").read_text())
    found = imported_orders(saved(tmp_path, case | {"books": {}}), *shared.glob("data/orders/italy*"))
    assert anonymous(found) == anonymous(case)


def test_omie_s_offers_meet_near_its_published_price(shared, tmp_path):
    case = imported_orders(tmp_path / "case.json", shared / "data/orders/OfferAndDemandCurve_1_20090102.TXT")
    orders = case["books"]["MI"]["curve_orders"]
    assert (case["delivery_day"], len(orders)) == ("2009-01-02", 141 + 1100)
    assert (orders[0]["side"], orders[0]["price"], orders[0]["quantity"]) == ("buy", 180.3, 3922)
    # The dearest matched sale is 53.69 EUR/MWh; complex conditions withdrew some of the cheaper offers.
    assert 40 < cleared(case).prices["MI"][0] <= 53.69


def test_henex_s_curves_become_the_orders_between_their_points(shared, tmp_path):
    case = imported_orders(tmp_path / "case.json", *shared.glob("data/orders/*.xlsx"))
    first = [order for order in case["books"]["GR"]["curve_orders"] if order["period"] == 1]
    for side, limit, total in (("buy", -500, 5900.671), ("buy", 4000, 515.5), ("sell", -50, 1963.9)):
        sign = 1 if side == "sell" else -1
        within = [
            o for o in first if o["side"] == side and sign * o.get("price_end", o["price"]) <= sign * limit
        ]
        assert sum(order["quantity"] for order in within) == pytest.approx(total)
    assert case["periods"] == 24
