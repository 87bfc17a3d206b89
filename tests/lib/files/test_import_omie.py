"""OMIE's bid files and capacities."""

import io
import json
import zipfile
from collections import Counter

import pytest
from deployment import command, written

from fmc_lib.files import Source
from fmc_lib.files.orders import read_orders
from fmc_schemas import Auction


def offer(code, side, fixed_term=0, zone=1):
    unit = f"UNIT{code}"
    return f"{code:10}    0{unit:7}{'CAÑÓN':30}{side}O{fixed_term:17.3f}  100.0{zone:2}20250620101015\r\n"


def step(code, period, price, mw, number=1, block=0, group=0, least=0, ratio=0):
    place = f"{code:10}    0{period:3}{block:2}{number:2}{group:2}"
    return f"{place}{price:17.3f}{mw:7.1f}{least:7.1f}{ratio:5.3f}\r\n"


CAB = offer(1, "C", zone=5) + offer(2, "V", 900) + offer(3, "V", zone=2)


def details(last=24):
    return (
        step(1, 1, 3000, 50)
        + step(1, last, 80.5, 20)
        + step(2, 1, -7.5, 30, least=25)
        + step(2, 1, 60, 10, number=2)
        + step(2, 3, 40, 5)
        + step(3, 2, 10, 4)
        + step(3, 2, 55, 8, block=1, group=1, ratio=0.5)
        + step(3, 4, 55, 9, block=1, group=1, ratio=0.5)
        + step(3, 2, 70, 6, block=2, group=1, ratio=1)
    )


def archive(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for name, text in files.items():
            packed.writestr(f"{name}.1", text.encode("latin-1"))
    return content.getvalue()


DAY = ["--day", "2025-06-21"]


@pytest.mark.parametrize(("last", "minutes"), [(24, 60), (96, 15)])
def test_each_kind_of_offer(run, last, minutes):
    case = run("orders", details(last), CAB.encode("latin-1"), flags=DAY)
    assert (case["mtu_minutes"], case["periods"]) == (minutes, last)
    spain, portugal = case["books"]["ES"], case["books"]["PT"]
    assert [tuple(order.values()) for order in spain["curve_orders"] + portugal["curve_orders"]] == [
        ("1-1-1", "UNIT1", 1, "buy", 3000, 50),
        (f"1-{last}-1", "UNIT1", last, "buy", 80.5, 20),
        ("3-2-1", "UNIT3", 2, "sell", 10, 4),
    ]
    (order,) = spain["complex_orders"]
    assert (order["fixed_term"], order["min_volume"]) == (900, [25] + [0] * (last - 1))
    assert [tuple(own.values()) for own in order["steps"]] == [(1, -7.5, 30), (1, 60, 10), (3, 40, 5)]
    assert [(b["quantities"], b["min_ratio"], b["exclusive_group"]) for b in portugal["block_orders"]] == [
        ([8, 0, 9], 0.5, "3-G1"),
        ([6], 1, "3-G1"),
    ]
    assert run("orders", archive(CAB_20250621=CAB, DET_20250621=details(last))) == case
    assert run("orders", CAB.encode("utf-8-sig"), details(last).encode("utf-16"), into=case) == case


def test_period_25_counts_only_on_the_day_that_has_it(run):
    month = archive(
        **{f"CAB_202410{day}": CAB + offer(4, "V") for day in (26, 27)},
        **{f"DET_202410{day}": details() + step(1, 25, 9, 9) for day in (26, 27)},
    )
    assert run("orders", month, flags=["--day", "2024-10-27"])["periods"] == 25
    assert run("orders", month, flags=["--day", "2024-10-26"])["periods"] == 24
    assert "1 rows for period 25, as the day has 24; the first is row 10" in run.printed
    assert "the offers '4', which have no rows" in run.printed
    for flags, cause in (([], "--day"), (DAY, "not for 2025-06-21")):
        assert (run("orders", month, flags=flags), cause in run.printed) == (None, True)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([CAB], "as DET there is none"),
        ([CAB, details() + step(9, 1, 5, 5)], "row 10: offer 9 is not in"),
        ([CAB + offer(1, "V"), details()], "offer 1 is already in row 1"),
        ([CAB + offer(4, "V", zone=7), details()], "row 4, column 79"),
        ([CAB, details() + step(2, 3, 40, 5)], "repeats the step of offer 2 in row 5"),
        ([CAB, details()[:-9]], "row 9: 53 characters"),
        ([CAB, details() + step(3, 5, 56, 1, block=1, group=1, ratio=0.5)], "row 10, column 25 ('price')"),
        ([CAB, details() + step(2, 5, 1, 10, least=11)], "row 10, column 49 ('min_volume')"),
        ([CAB, details() + step(1, 5, 1, 10, group=1)], "cannot have exclusive_group"),
        ([f"{1234567:7}  0{'UNIT':37}VO".ljust(169, "0") + "\r\n"], "retired layout"),
        ([CAB, f"{1234567:7}  0 1 1{0:17.3f}{50:17.3f}{10:7.1f}SS\r\n"], "retired layout"),
    ],
    ids=range(11),
)
def test_what_cannot_be_read_rightly_is_refused(run, files, cause):
    assert run("orders", *files, flags=DAY) is None
    assert cause in run.printed


def test_an_upload_takes_its_zone_s_offers():
    terms = Auction(delivery_day="2025-06-21", mtu_minutes=60, periods=24, zones=[{"id": "ES"}, {"id": "PT"}])
    found = read_orders(Source("upload", archive(a=CAB, b=details())), terms, "ES")
    assert (list(found.books), len(found.books["ES"].complex_orders[0].min_volume)) == (["ES"], 24)


def test_capacities_in_quarter_hours_and_a_forced_export(run):
    rows = [("H1Q1", "-3.056,0"), ("H1Q2", "100,0")]
    text = "OMIE;\n\nPeriodo;Fecha;Frontera;Capacidad importación;Capacidad exportación;\n" + "".join(
        f"{period};01/10/2025;{border};{imports};3.960,0;\n" for border in (2, 5) for period, imports in rows
    )
    case = run("domain", text.encode("latin-1"))
    (link,) = case["network"]["links"]
    assert (case["delivery_day"], case["mtu_minutes"], link["id"]) == ("2025-10-01", 15, "ES-PT")
    assert (link["capacity_forward"], link["capacity_backward"]) == ([3960] * 2, [3056, -100])
    assert "Morocco" in run.printed


def test_marked_rows_of_a_curve_file_point_to_the_bid_files(run, shared):
    assert run("orders", (shared / "faults/omie-order-types/exclusive.1").read_bytes())
    assert "2 rows are marked as blocks" in run.printed


def summed(book):
    """What a book offers, whatever its orders are called and however they are cut up."""
    found = Counter()
    for o in book["curve_orders"]:
        found[o["side"], o["period"], o["price"]] += o["quantity"]
    for b in book["block_orders"]:
        for period, mw in enumerate(b["quantities"], b["first_period"]):
            found[b["id"], b["side"], b["price"], b["min_ratio"], b.get("exclusive_group"), period] += mw
    for o in book["complex_orders"]:
        for own in o["steps"]:
            least = (
                o["min_volume"][own["period"] - 1] if isinstance(o["min_volume"], list) else o["min_volume"]
            )
            found[o["id"], o["side"], o["fixed_term"], least, own["period"], own["price"]] += own["quantity"]
    return {terms: round(mw, 6) for terms, mw in found.items() if mw}


def test_the_day_from_its_own_files_gives_the_published_prices(shared, referee, tmp_path):
    path, files, france = tmp_path / "case.json", shared / "data/omie", tmp_path / "france.csv"
    tidied = json.loads((shared / "cases/iberia/omie-2025-06-21.json").read_text())
    rows = (
        f"{o['period']},{o['side']},{o['price']},{o['quantity']}\n"
        for o in tidied["books"]["FR"]["curve_orders"]
    )
    france.write_text("period,side,price,quantity\n" + "".join(rows))
    written(path, "import", "domain", files / "capacidad_inter_pbc_20250621.1")
    code, printed = command(
        "import", "orders", files / "bids_20250621.zip", france, "--zone", "FR", "--into", path
    )
    assert (code, "21 rows for period 25" in printed) == (0, True), printed
    case = json.loads(path.read_text())
    assert case["network"]["links"] == [link | {"loss": 0} for link in tidied["network"]["links"]]
    for zone in ("ES", "PT"):
        assert summed(case["books"][zone]) == summed(tidied["books"][zone])
    written(tmp_path / "result.json", "clear", path)
    referee("check", path, tmp_path / "result.json")
    referee("expect", shared / "cases/iberia/omie-2025-06-21.expected.json", tmp_path / "result.json")


@pytest.mark.parametrize("widened", ["CAB", "DET"])
def test_a_further_field_in_a_bid_file_is_refused(run, widened):
    files = {"CAB": CAB, "DET": details()}
    files[widened] = files[widened].removesuffix("\r\n") + " GBP\r\n"
    assert run("orders", archive(**files)) is None
    assert f"not a line of OMIE's {widened} file" in run.printed
