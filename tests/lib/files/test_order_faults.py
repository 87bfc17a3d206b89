"""Order files that are easily misread: each gives its right result, or a refusal that names a flag."""

import gzip
import json
import lzma

import pytest
from deployment import command
from markets import cleared, market

A = ["--zone", "A", "--day", "2025-11-04"]
BOOK = "period,side,price,volume\n1,sell,20,80\n1,sell,60,80\n1,buy,90,100\n"
OMIE = (
    "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);\n"
)
SPLIT_DAY = OMIE + (
    "1;15/06/2024;MI;;C;1.200,0;1.500,00;O;\n1;15/06/2024;MI;;V;1.900,0;42,50;O;\n"
    "2;15/06/2024;ES;;C;900,0;1.500,00;O;\n2;15/06/2024;ES;;V;1.900,0;10,00;O;\n"
    "2;15/06/2024;PT;;C;300,0;1.500,00;O;\n2;15/06/2024;PT;;V;500,0;70,00;O;\n"
)


def orders(case, *fields):
    return [
        tuple(map(order.get, fields)) for book in case["books"].values() for order in book["curve_orders"]
    ]


def test_an_hour_with_its_quarter(run):
    rows = [(1, 1, 20), (19, 1, 130), (19, 4, 150)]
    text = "Date,Hour,Quarter hour,Price,Volume,Side\n" + "".join(
        f"2025-10-15,{h},{q},{price},400,Sell\n2025-10-15,{h},{q},900,300,Purchase\n" for h, q, price in rows
    )
    result = cleared(run("orders", text, flags=A[:2]))
    assert [result.prices["A"][period - 1] for period in (1, 73, 76)] == pytest.approx([20, 130, 150])
    assert "zone 'A' has no orders in periods 2 to 72, 74 to 75" in run.printed
    assert result.unset_prices["A"] == [*range(2, 73), 74, 75]


def test_an_end_time_extends_an_order(run):
    times = [f"2025-11-04T{clock}+01:00" for clock in ("00:00", "00:15", "00:30", "00:45", "01:00")]
    text = f"delivery_start,delivery_end,side,price,volume\n{times[0]},{times[4]},sell,30,80\n"
    text += "".join(f"{times[n]},{times[n + 1]},buy,100,50\n" for n in range(4))
    result = cleared(run("orders", text, flags=A))
    assert (result.prices["A"], result.welfare) == (pytest.approx([30] * 4), pytest.approx(3500))


@pytest.mark.parametrize(("heading", "amount"), [("quantity", 100), ("energy (MWh)", 1200)])
def test_a_block_from_its_start_to_its_end(run, heading, amount):
    text = f"kind,id,zone,side,delivery start,delivery end,price,{heading}\n"
    text += f"block,peak,FR,sell,2025-06-02 08:00,2025-06-02 20:00,40,{amount}\n"
    (block,) = run("orders", text)["books"]["FR"]["block_orders"]
    assert (block["first_period"], block["quantities"]) == (9, [100] * 12)
    assert run("orders", text.replace("02 20:00", "03 02:00"), flags=["--day", "2025-06-02"]) is None
    assert "another day" in run.printed


def test_clock_hours_on_the_long_day(run):
    rows = [(0, 1), (1, 2), (2, 3), (2, 4), (3, 5), (23, 25)]
    text = "date,hour,side,price,volume\n" + "".join(f"2025-10-26,{h},sell,{price},10\n" for h, price in rows)
    case = run("orders", text, flags=A[:2])
    assert (case["periods"], orders(case, "period", "price")) == (25, [(price, price) for _, price in rows])
    assert run("orders", text.replace("2025-10-26,2,sell,4,10\n", ""), flags=A[:2]) is None
    assert "--hours" in run.printed


@pytest.mark.parametrize(
    ("title", "heading", "cell"),
    [
        ("", "Timestamp (EET)", "2025-11-04 08:00"),
        ("", "time_eet", "08:00"),
        ("", "Time [Europe/Helsinki]", "08:00"),
        ("", "Time (UTC+2)", "08:00"),
        ("", "time", "08:00 EET"),
        ("", "Hour (UTC)", "7"),
        ("", "hour ending", "08:00"),
        ("", "hour", "07 - 08"),
        ("All times are UTC\n", "time", "06:00"),
    ],
)
def test_the_clocks_that_a_file_states(run, title, heading, cell):
    case = run("orders", f"{title}{heading},side,price,volume\n{cell},sell,30,80\n", flags=A)
    assert orders(case, "period") == [(8,)]


def test_numbered_periods_beside_their_hours_or_by_other_clocks(run):
    case = run("orders", "hour,period,side,price,volume\n1,4,sell,5,1\n2,5,sell,5,1\n2,8,sell,5,1\n", flags=A)
    assert (case["mtu_minutes"], orders(case, "period")) == (15, [(4,), (5,), (8,)])
    text = BOOK.replace("period", "period (UTC)")
    assert run("orders", text, flags=A) is None
    assert "--column hour=" in run.printed
    assert orders(run("orders", text, flags=[*A, "--column", "hour=period"]), "period") == [(2,)] * 3


def test_a_zone_in_two_spellings_is_one(run):
    head, rows = "zone,side,period,price,quantity\n", ["South,sell,1,20,100\n", "SOUTH,buy,1,90,60\n"]
    for files in ([head + "".join(rows)], [head + row for row in rows]):
        assert cleared(run("orders", *files)).prices == {"South": pytest.approx([20])}


def test_an_edited_file_replaces_its_earlier_import(tmp_path):
    case = tmp_path / "case.json"

    def imported(name, text, *flags):
        (tmp_path / name).write_text(text)
        code, imported.printed = command("import", "orders", tmp_path / name, "--into", case, *A, *flags)
        return code, sorted(price for (price,) in orders(json.loads(case.read_text()), "price"))

    edited, rewritten = BOOK.replace(",60,", ",65,"), "period,side,price,volume\n1,sell,7,1\n"
    assert imported("input.csv", BOOK) == imported("input.csv", BOOK) == (0, [20, 60, 90])
    for name, text in (("input.csv", edited), ("input.csv", rewritten), ("copy.csv", edited)):
        assert imported(name, text) == (2, [20, 60, 90])
        assert "--replace" in imported.printed
    assert imported("input.csv", edited, "--replace", "--dry-run") == (0, [20, 60, 90])
    assert imported("input.csv", edited, "--replace") == (0, [20, 65, 90])
    assert cleared(json.loads(case.read_text())).prices["A"] == pytest.approx([65])
    assert imported("other.csv", rewritten) == (0, [7, 20, 65, 90])
    assert imported("input.csv", rewritten.replace("7", "8"), "--replace") == (0, [7, 8])
    assert imported("input.csv", rewritten.replace("7", "9"), "--add") == (0, [7, 8, 9])


def test_epex_s_aggregated_curves(run):
    sells = [(-500, 100), (10, 200), (10, 250), (20, 300), (80, 600), (4000, 600)]
    points = [*((*point, "Sell") for point in sells), (-500, 450, "Purchase"), (4000, 450, "Purchase")]
    text = "Date,Week,Week Day,Hour,Price,Volume,Sale/Purchase\n"
    text += "".join(f"15/06/2024,24,7,1,{price},{mw},{side}\n" for price, mw, side in points)
    assert cleared(run("orders", text, flags=A[:2])).prices["A"] == pytest.approx([50])


def test_steps_or_slopes(run):
    text = (
        "period,side,price,cumulative volume (MW)\n1,sell,0,0\n1,sell,0,100\n1,sell,10,200\n1,sell,20,400\n"
    )
    text += "1,buy,0,300\n1,buy,100,300\n1,buy,101,0\n"
    assert cleared(run("orders", text, flags=A)).prices["A"] == pytest.approx([20])
    assert cleared(run("orders", text, flags=[*A, "--curves", "slopes"])).prices["A"] == pytest.approx([15])
    assert run("orders", text + "1,sell,10,150\n", flags=A) is None
    assert "--curves steps" in run.printed


def test_quantities_that_only_grow_may_be_cumulative(run):
    text = "period,side,price,volume\n" + "".join(f"1,sell,{n},{10 * n}\n" for n in range(1, 11))
    assert run("orders", text, flags=A) is None
    assert "--cumulative" in run.printed
    assert orders(run("orders", text, flags=[*A, "--cumulative"]), "quantity") == [(10,)] * 10
    assert orders(run("orders", text, flags=[*A, "--curves", "orders"]), "quantity")[-1] == (100,)


def test_omie_s_joint_and_split_hours(run):
    lines = SPLIT_DAY.splitlines(keepends=True)
    empty = market({"ES": [], "PT": []}, delivery_day="2024-06-15")
    for files, into in (
        ([SPLIT_DAY], None),
        (["".join(lines[:3]), OMIE + "".join(lines[3:])], None),
        ([SPLIT_DAY], empty),
    ):
        result = cleared(run("orders", *files, into=into))
        assert result.prices == {"ES": pytest.approx([42.5, 10]), "PT": pytest.approx([42.5, 70])}
        assert not result.unset_prices


def test_omie_s_marked_and_matched_rows(run):
    text = OMIE.replace("\n", "Tipología de Oferta;\n") + (
        "1;15/10/2024;MI;;V;600,0;20,00;O;C04;\n1;15/10/2024;MI;;V;600,0;25,00;O;C04;\n"
        "1;15/10/2024;MI;;V;900,0;90,00;O;S;\n1;15/10/2024;MI;;V;400,0;90,00;C;S;\n"
    )
    assert len(orders(run("orders", text))) == 3
    assert "2 rows are marked as blocks" in run.printed
    assert "CAB and DET" in run.printed
    assert orders(run("orders", text, flags=["--matched"]), "quantity") == [(400,)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("id,period,price,volume\n1,1,100,-50\n2,1,20,80\n", ["--sells", "positive"]),
        ("period,side,price,volume\n1,buy,100,50\n1,sell,20,-80\n", ["--sells", "negative"]),
        ("period,side,price,volume\n1,1,100,50\n1,-1,20,80\n", ["--buy", "1", "--sell=-1"]),
        ("period,price,buy volume,sell volume\n1,100,50,\n1,20,0,80\n", []),
        (
            "period,Wert,N,A\n1,100,50,\n1,20,,80\n",
            ["--column", "price=wert", "--column=buy=N", "--column=sell=A"],
        ),
    ],
)
def test_the_ways_to_tell_a_side(run, text, flags):
    case = run("orders", text, flags=[*A, *flags])
    assert orders(case, "side", "price", "quantity") == [("buy", 100, 50), ("sell", 20, 80)]
    result = cleared(case)
    assert (result.prices["A"], max(result.accepted["A"].curve_orders.values())) == (
        pytest.approx([20]),
        pytest.approx(50),
    )
    assert "50 MW to buy and 80 MW to sell" in run.printed
    if flags:
        assert run("orders", text, flags=A) is None
        assert flags[0] in run.printed


@pytest.mark.parametrize(
    ("heading", "cells", "stops"),
    [
        ("comment", "a b c", False),
        ("currency", "EUR EUR EUR", False),
        ("status", "active active active", False),
        ("created at", "10:01 10:02 10:03", False),
        ("currency", "EUR NOK EUR", True),
        ("x", "GBP GBP GBP", True),
        ("unit", "kW kW kW", True),
        ("Status", "active paused active", True),
        ("x", "ok cancelled ok", True),
        ("is_deleted", "0 1 0", True),
        ("Lieferzeit", "a b b", True),
        ("x", "10:00 11:00 11:00", True),
        ("price area", "N S S", True),
        ("x", "DE FR FR", True),
        ("sign", "1 -1 1", True),
    ],
)
def test_an_unknown_column_is_named_and_stops_the_import_if_it_may_matter(run, heading, cells, stops):
    clean = run("orders", BOOK, flags=A)
    text = "".join(f"{a},{b}\n" for a, b in zip(BOOK.splitlines(), [heading, *cells.split()], strict=True))
    assert run("orders", text, flags=A) == (None if stops else clean)
    assert (f"--column ignore='{heading}'" if stops else f"left out: the columns '{heading}'") in run.printed
    assert run("orders", text, flags=[*A, "--column", f"ignore={heading}"]) == clean
    assert f"as asked: the columns '{heading}'" in run.printed


@pytest.mark.parametrize(
    ("text", "separator"),
    [(SPLIT_DAY, ";"), ("period,zone,side,price,cumulative volume,\n1,A,sell,5,10,\n", ",")],
    ids=["OMIE", "aggregated"],
)
def test_published_curves_with_a_further_column(run, text, separator):
    def widened(heading, cell):
        first, *rows = text.splitlines()
        return "\n".join([first + heading + separator, *(row + cell + separator for row in rows)])

    assert run("orders", text) == run("orders", widened("Novedad", "x")) != None  # noqa: E711
    assert "left out: the columns 'Novedad'" in run.printed
    assert run("orders", widened("Moneda", "GBP")) is None
    assert "'Moneda' may tell a currency" in run.printed


def test_a_dry_run_says_what_was_understood(tmp_path):
    (file := tmp_path / "book.csv").write_text(BOOK.replace("price", "Wert (ct/kWh)") + "3,buy,9,0.5\n")
    code, printed = command("import", "orders", file, "--dry-run", "--column", "price=Wert", *A)
    assert (code, list(tmp_path.iterdir())) == (0, [file])
    for words in (
        "'volume' as quantity",
        "read as ct/kWh",
        "2025-11-04: periods 1, 3, of 60 minutes",
        "100.5 MW to buy and 160 MW to sell",
        "no orders in periods 2",
    ):
        assert words in printed


def test_gzip_and_parquet(run, tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    text = BOOK.replace(",20,", ",20.1,")
    prices = arrow.array([20.1, 60, 90], "float32")
    columns = {"period": [1] * 3, "side": ["sell", "sell", "buy"], "price": prices, "volume": [80.0, 80, 100]}
    parquet.write_table(arrow.table(columns), tmp_path / "book")
    clean, typed = run("orders", text, flags=A), (tmp_path / "book").read_bytes()
    assert run("orders", gzip.compress(text.encode()), flags=A) == run("orders", typed, flags=A) == clean
    assert run("orders", typed[:-20], flags=A) is None
    assert "not a Parquet file" in run.printed


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (lzma.compress(BOOK.encode()), "packed with xz"),
        (b"%PDF-1.7\n", "a PDF document"),
        (bytes(range(1, 200)) * 9, "binary file"),
        (gzip.compress(BOOK.encode())[:-9], "damaged"),
        (gzip.compress(b"x" * 2**20) * 513, "larger than the limit"),
    ],
    ids=range(5),
)
def test_other_binary_files_are_named(run, content, named):
    assert run("orders", content) is None
    assert named in run.printed
