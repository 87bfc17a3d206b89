"""`fmc import`: layouts, files as people save them, and what is truly ambiguous."""

import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pytest
from deployment import command
from markets import cleared, market

ORDERS = """\
date,period,zone,participant,side,price,quantity,block_id
2026-03-17,1,FR,Énergie,sell,12.5,1500.25,
2026-03-17,2,FR,Énergie,sell,-3,40,
2026-03-17,1,BE,town,buy,90,1200,
2026-03-17,1,BE,mill,buy,45.5,10,night
2026-03-17,3,BE,mill,buy,45.5,20,night
"""
DOMAIN = """\
timestamp,element,ram,FR,BE
2026-03-17 00:00,Liège,1500.25,0.25,-0.125
2026-03-17 01:00,Liège,-3,0.5,0
"""


def workbook(text):
    def typed(cell):
        if cell.startswith("2026"):
            return datetime.fromisoformat(cell)
        return float(cell) if cell.lstrip("-")[:1].isdigit() else cell or None

    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in ["A title", "", *text.splitlines()]:
        sheet.append(list(map(typed, row.split(","))))
    book.save(content)
    return content.getvalue()


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("download/file.csv", text)
    return content.getvalue()


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "legacy": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "pipes": lambda text: text.replace(",", " | ").replace("\n", "\r"),
    "decimal commas": lambda text: european(text).replace("1500,25", "1.500,25").replace("1200", "1 200"),
    "thousands": lambda text: text.replace("1500.25", '"1,500.25"').replace(",-3", ",\u22123"),
    "titles": lambda text: "sep=,\nOur file, by price\n\n" + text.replace("\n", "\n,,,\n\n"),
    "capitals": lambda text: (
        text[: text.index("\n")].upper() + text[text.index("\n") :].replace("sell", "Supply")
    ),
    "small letters": lambda text: text.replace("FR", "fr").replace("buy", "BID"),
    "dots": lambda text: text.replace("2026-03-17", "17.03.2026"),
    "American": lambda text: text.replace("2026-03-17", "3/17/26").replace("00:00", "12:00 AM"),
    "named month": lambda text: text.replace("2026-03-17", "17-Mar-2026"),
    "codes": lambda text: text.replace("FR", "10YFR-RTE------C"),
    "workbook": workbook,
    "zip": zipped,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("kind", "text"), [("orders", ORDERS), ("domain", DOMAIN)], ids=["orders", "domain"])
def test_a_file_as_people_save_it_gives_the_clean_result(run, kind, text, form):
    assert run(kind, FORMS[form](text)) == run(kind, text) != None, run.printed  # noqa: E711


def curve_orders(case, *fields):
    return [
        tuple(order.get(field) for field in fields)
        for book in case["books"].values()
        for order in book["curve_orders"]
    ]


def rows_of(case, *fields):
    return [
        tuple(row.get(field) for field in fields)
        for region in case["network"]["regions"]
        for row in region["constraints"]
    ]


def test_the_clean_files(run):
    case = run("orders", ORDERS)
    assert curve_orders(case, "period", "side", "price", "quantity") == [
        (1, "sell", 12.5, 1500.25),
        (2, "sell", -3, 40),
        (1, "buy", 90, 1200),
    ]
    assert case["books"]["BE"]["block_orders"][0]["quantities"] == [10, 0, 20]
    assert run("orders", ORDERS, into=case) == case
    assert rows_of(run("domain", DOMAIN), "period", "ram", "ptdf") == [
        (1, 1500.25, {"FR": 0.25, "BE": -0.125}),
        (2, -3, {"FR": 0.5, "BE": 0}),
    ]


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_the_template_clears(run, tmp_path, ending):
    assert command("import", "template", "--out", tmp_path / f"orders{ending}")[0] == 0
    case = run("orders", (tmp_path / f"orders{ending}").read_bytes())
    first, second, early, _ = case["books"]["South"]["block_orders"]
    assert (first["min_ratio"], second["parent"], early["exclusive_group"]) == (0.5, "unit-1", "reservoir")
    assert (
        case["price_difference_bids"][0]["to"],
        case["books"]["North"]["curve_orders"][1]["price_end"],
    ) == ("South", 55)
    south = case["books"]["South"]
    (turbine,) = south["complex_orders"]
    assert (len(turbine["steps"]), turbine["fixed_term"], turbine["min_volume"]) == (3, 500, 50)
    assert [block["loop"] for block in case["books"]["North"]["block_orders"]] == ["cycle"] * 2
    hour, roof = south["curve_orders"][2:]
    assert (case["mtu_minutes"], case["periods"], hour["periods"], roof["exchange"]) == (15, 4, 4, "Harbour")
    assert cleared(case).welfare > 0


def test_blocks_as_a_column_for_each_period(run):
    wide = run("orders", "id,zone,side,price,H1,H2,H3,H4\nb,A,sell,5,,10,,20\n")["books"]["A"]["block_orders"]
    assert [(block["first_period"], block["quantities"]) for block in wide] == [(2, [10, 0, 20])]
    span = run("orders", "id,zone,side,price,first period,last period,MW\nb,A,sell,5,2,3,7\n")["books"]["A"][
        "block_orders"
    ]
    assert [(block["first_period"], block["quantities"]) for block in span] == [(2, [7, 7])]


def test_units_come_from_the_headings(run):
    text = "time,zone,side,Price [ct/kWh],Energy (MWh)\n2026-03-17T00:15+01:00,A,buy,4.5,10\n"
    assert curve_orders(run("orders", text), "period", "price", "quantity") == [(2, 45, 40)]


def test_cumulative_steps(run):
    text = (
        "period,zone,side,price,cumulative "
        "volume\n1,A,sell,10,5\n1,A,sell,20,12\n1,A,buy,30,9\n1,A,buy,50,4\n"
    )
    assert curve_orders(run("orders", text), "price", "quantity") == [(10, 5), (20, 7), (50, 4), (30, 5)]


def test_hours_are_spread_only_when_asked(run):
    text, case = "hour,side,price,quantity\n2,buy,9,4\n", market({"A": []}, mtu_minutes=30, periods=4)
    assert run("orders", text, into=case) is None
    assert "--mtu 30" in run.printed
    assert curve_orders(run("orders", text, into=case, flags=["--mtu", 30]), "period", "quantity") == [
        (3, 4),
        (4, 4),
    ]


@pytest.mark.parametrize(
    ("heading", "day", "cells", "periods"),
    [
        ("time", "2026-10-25", ["01:00", "02:00", "02:00", "03:00"], [2, 3, 4, 5]),
        ("time", "2026-10-25", ["02:00+01:00", "02:00+02:00", "23:00"], [4, 3, 25]),
        ("time", "2026-10-25", ["02:30", "02:45", "02:45", "02:00", "03:00"], [11, 12, 12, 13, 17]),
        ("time", "2026-10-25", ["02B:00", "02A:00"], [4, 3]),
        ("hour", "2026-10-25", ["2", "3A", "3B", "24"], [2, 3, 4, 25]),
        ("time", "2026-03-29", ["01:00 - 03:00", "03:00 - 04:00"], [2, 3]),
        ("hour", "2026-03-29", ["2", "4", "24"], [2, 3, 23]),
        ("hour", "2026-03-17", ["0", "23"], [1, 24]),
    ],
)
def test_the_doubled_and_the_missing_hour(run, heading, day, cells, periods):
    text = f"date,{heading},zone,side,price,quantity\n" + "".join(
        f"{day},{cell},A,buy,1,1\n" for cell in cells
    )
    assert [period for (period,) in curve_orders(run("orders", text), "period")] == periods


@pytest.mark.parametrize(
    ("row", "heading", "named", "flags"),
    [
        ("06/08/2016;1;5;10", "date;period;price", "--day", ["--day", "2016-08-06"]),
        ("2016-08-06;1;1.234;10", "date;period;price", "--decimal", ["--decimal", ","]),
        ("2016-08-06;1;5;10", "date;period;price per kWh", "--price-unit", ["--price-unit", "ct/kWh"]),
        ("2026-03-29;02:30;5;10", "date;time;price", "--time-zone", ["--time-zone", "UTC"]),
        ("2026-10-25;02:00;5;10", "date;time;price", "--time-zone", ["--time-zone", "UTC"]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(run, row, heading, named, flags):
    text = f"{heading};quantity;zone;side\n{row};A;buy\n"
    assert run("orders", text) is None
    assert named in run.printed
    assert run("orders", text, flags=flags), run.printed


def test_several_faults_are_told_at_once_with_their_places(run):
    spoilt = (
        ORDERS.replace("12.5", "twelve").replace("BE,town,buy", "XX,town,hold").replace("45.5,20", "46,20")
    )
    assert (
        run(
            "orders",
            spoilt,
            ORDERS.replace(",90,", ",9000,"),
            into=market({"FR": [], "BE": []}, delivery_day="2026-03-17"),
        )
        is None
    )
    for place in (
        "file0: row 2, column 6 ('price')",
        "row 4, column 3",
        "row 4, column 5",
        "row 6, column 6",
        "file1: row 4",
    ):
        assert place in run.printed


NORDIC = ["DK1", "DK2", "FI", "NO1", "NO2", "SE3", "DK1_SK", "NO2_SK", "NO2_ND"]


def jao_page(*rows):
    def row(number, presolved):
        named = {
            "id": number,
            "dateTimeUtc": "2026-03-16T23:00:00Z",
            "cnecName": f"cut {number}",
            "presolved": presolved,
        }
        ptdf = {f"ptdf_{hub}": (n + 1) / 100 for n, hub in enumerate(NORDIC)} | {
            "ptdf_FI": None,
            "ptdf_XX": None,
        }
        return named | {"contingencies": [{"number": 1}], "ram": 100 + number, "fmax": None} | ptdf

    return json.dumps({"data": [row(*terms) for terms in rows], "rejected": False, "totalRowsWithFilter": 3})


def test_nordic_pages(run):
    pages = jao_page((1, True), (2, False)), jao_page((1, True), (3, True))
    case = run("domain", *pages)
    assert rows_of(case, "id", "ram") == [
        ("cut 1", 101),
        ("cut 3", 103),
        ("Jutland AC export", 0),
        ("Jutland AC import", 0),
    ]
    assert [zone["id"] for zone in case["zones"] if zone["virtual"]] == NORDIC[-3:]
    assert [(link["from"], link["to"]) for link in case["network"]["links"]] == [("DK1_SK", "NO2_SK")]
    assert all(
        words in run.printed for words in ("1 rows that are not presolved", "hubs 'XX'", "'NO2_ND' stay at 0")
    )
    assert len(rows_of(run("domain", pages[0], flags=["--all-rows"]), "id")) == 4
    assert "pages are missing" in run.printed


def test_capacities_allocations_and_nominations(run, tmp_path):
    capacities = "period,from,to,NTC\n1,BE,GB,700\n2,BE,GB,600\n1,GB,BE,500\n2,GB,BE,500\n"
    (tmp_path / "lta.json").write_text(
        json.dumps([{"period": p, "border_FR_BE": 300, "border_BE_FR": 100} for p in (1, 2)])
    )
    case = run(
        "domain",
        DOMAIN,
        capacities,
        "period,border,nominated\n1,FR>BE,80\n",
        flags=["--lta", tmp_path / "lta.json"],
    )
    (link,) = case["network"]["links"]
    assert (link["from"], link["capacity_forward"], link["capacity_backward"]) == (
        "BE",
        [700, 600],
        [500, 500],
    )
    assert [border["capacity"] for border in case["network"]["regions"][0]["lta"]] == [[220, 300], [180, 100]]
    assert rows_of(case, "ram") == [(1500.25 - 80 * 0.375,), (-3,)]
    assert run("domain", (tmp_path / "lta.json").read_text()) is None
    assert "--lta" in run.printed


def test_a_missing_period_never_allows_everything(run):
    case = run("domain", "period,ram,A,B\n1,10,0.5,0\n3,30,0.5,0\n7,70,0.5,0\n")
    stand_ins = {
        (period, fallback, ram)
        for period, fallback, ram in rows_of(case, "period", "fallback", "ram")
        if fallback
    }
    assert stand_ins == {
        (2, "spanning", 10),
        (2, "spanning", 30),
        *((period, "default", 0) for period in (4, 5, 6)),
    }


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><CriticalNetworkElement_MarketDocument/>', "DOCTYPE"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No "
            "data</text></Reason></Acknowledgement_MarketDocument>",
            "No data",
        ),
        (jao_page((1, True))[:-70], "not valid JSON"),
        ('{"data": [' * 50_000, "not valid JSON"),
        (DOMAIN[:-3], "row 3, column 5 ('BE')"),
        (workbook(DOMAIN)[:-40], "damaged"),
        ("", "empty"),
    ],
    ids=range(7),
)
def test_a_broken_file_is_refused(run, content, named):
    assert run("domain", content) is None
    assert named in run.printed


def test_an_archive_that_unpacks_to_too_much_is_refused(run):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("huge.csv", "x")
        archive.infolist()[0].file_size = 2**31 - 2
    assert run("orders", content.getvalue()) is None
    assert "limit" in run.printed


@pytest.mark.parametrize(("name", "encoding"), [("Энергия", "cp1251"), ("Ενέργεια", "cp1253")])
def test_another_code_page_must_be_named(run, name, encoding):
    text = ORDERS.replace("Énergie", name)
    assert run("orders", text.encode(encoding)) is None
    assert "line 2" in run.printed
    assert run("orders", text.encode(encoding), flags=["--encoding", encoding]) == run("orders", text)
