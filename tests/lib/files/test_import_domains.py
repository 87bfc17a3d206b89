"""Domains and capacities that are easy to misread, each against its right value."""

import gzip
import io
import json
from pathlib import Path

import pandas as pd
import pytest
from deployment import command, saved, written
from markets import buy, cleared, sell

FAULTS = Path(__file__).with_name("domain_faults")
HOUR = "2025-06-01T22:00:00Z"


def given(name):
    return (FAULTS / name).read_bytes()


def links(case):
    return {(k["from"], k["to"]): k["capacity_forward"] for k in case["network"]["links"]}


def rows(case, *fields):
    found = case["network"]["regions"][0]["constraints"]
    return [tuple(row.get(field) for field in fields) for row in found]


def reach(tmp_path, case, zone):
    found = written(tmp_path / "reach.json", "domain", saved(tmp_path, case, "reached.json"))
    return pytest.approx((found["min_net_positions"][zone][0], found["max_net_positions"][zone][0]))


def traded(case, seller, buyer):
    books = {seller: {"curve_orders": [sell("s", 3000, 10)]}, buyer: {"curve_orders": [buy("b", 3000, 100)]}}
    return pytest.approx(cleared(case | {"books": books}).net_positions[seller][0], abs=1e-6)


def test_a_capacity_holds_until_its_end(run):
    (link,) = run("domain", given("end-time-ignored/ntc-daily.csv"))["network"]["links"]
    assert (link["capacity_forward"], link["capacity_backward"]) == ([700] * 24, [600] * 24)


def test_each_series_has_its_own_resolution(run):
    case = run("domain", given("a61-two-resolutions/input.xml"), flags=["--mtu", 15])
    assert links(case) == {("ES", "PT"): [100] * 4 + [120] * 4, ("FR", "ES"): [500] + [600] * 7}
    case = run("domain", given("a61-two-resolutions/b11-two-resolutions.xml"), flags=["--mtu", 15])
    assert rows(case, "period", "ram") == [(1, 900), (2, 900), (3, 900), (4, 900), (5, 100)]


def test_an_hourly_series_among_quarter_hours_needs_a_word(run):
    quarters = "".join(f"2025-06-02 00:{minute:02},A,C,{minute}\n" for minute in (0, 15, 30, 45))
    text = "start,from,to,ntc\n2025-06-02 00:00,A,B,100\n" + quarters
    assert (run("domain", text), "--mtu 15" in run.printed) == (None, True)
    assert links(run("domain", text, flags=["--mtu", 15]))["A", "B"] == [100] * 4
    assert links(run("domain", text, flags=["--file-mtu", 15]))["A", "B"] == [100, 0, 0, 0]
    daily = "start,from,to,ntc\n2025-06-02 00:00,A,B,100\n2025-06-03 00:00,A,B,200\n"
    assert (run("domain", daily, flags=["--day", "2025-06-02"]), "days apart" in run.printed) == (None, True)


def test_days_and_months(run):
    daily = given("a61-daily-monthly/input.xml").decode()
    assert links(run("domain", daily, flags=["--day", "2025-10-26"])) == {("ES", "PT"): [200] * 25}
    monthly = daily.replace("P1D", "P1M").replace("10-24T22", "08-31T22").replace("10-27T23", "11-30T23")
    for day, expected in (("09-30", [100] * 24), ("10-26", [200] * 25), ("11-01", [300] * 24)):
        assert links(run("domain", monthly, flags=["--day", f"2025-{day}"])) == {("ES", "PT"): expected}


@pytest.mark.parametrize("name", ["b11-alegro.xml", "same-as-jao.json"])
def test_alegro_carries_its_thousand(run, name):
    assert traded(run("domain", given(f"b11-alegro/{name}")), "BE", "DE") == 1200


@pytest.mark.parametrize("first", ["hour1.json", "hour1.zip"])
def test_missing_pages_are_counted_for_each_query(run, first):
    assert run("domain", given(f"missing-pages/{first}"), given("missing-pages/hour2.json"))
    assert ("4 of 6 rows" in run.printed, run.printed.count("2 of 3 rows")) == (True, 2)


def test_a_page_twice_is_not_the_next_page(run):
    page = json.loads(given("missing-pages/hour1.json"))
    last = page | {"data": [page["data"][0] | {"id": 3, "cneName": "tight"}], "skip": 2}
    assert run("domain", json.dumps(page), json.dumps(page))
    assert "2 of 3 rows" in run.printed
    assert len(rows(run("domain", json.dumps(page) + "\n" + json.dumps(last)))) == 3
    assert "missing" not in run.printed


def test_a_long_answer_gives_every_row_once(run):
    many = [
        {"id": n, "also": [{"id": 1}, {"id": 2}][: n % 3], "ram": n, "ptdf_A": n / 4000} for n in range(3000)
    ]
    for row in many[1500:]:
        row["also"] = None
    assert rows(run("domain", json.dumps(many)), "ram", "ptdf") == [(n, {"A": n / 4000}) for n in range(3000)]


def test_an_index_is_no_zone(run, tmp_path):
    text = given("index-column-as-zone/input.csv").decode()
    case = run("domain", text)
    assert ([zone["id"] for zone in case["zones"]], "'Id_day'" in run.printed) == (["A", "B"], True)
    assert reach(tmp_path, case, "A") == (-300, 200)
    assert run("domain", text.replace("Id_day", "checked")) is None
    assert "--column ignore='checked'" in run.printed
    assert run("domain", text + "2;1;0.5;0;10\n") is None


def test_jao_py_s_frames_are_jao_s(run, tmp_path):
    assert reach(tmp_path, run("domain", given("jao-py-keeps-ch/input.csv")), "AT") == (-500, 500)
    case = run("domain", given("jao-py-keeps-ch/frame-gaps.csv"))
    assert ("CH" in case["network"]["regions"][0]["zones"], len(rows(case))) == (False, 3)


def test_a_zone_has_one_name(run, tmp_path):
    files = [given(f"ntc-zone-alias/{name}.csv") for name in ("input", "input-ntc")]
    case = run("domain", *files)
    assert reach(tmp_path, case, "DE") == (-4500, 4500)
    assert run("domain", *reversed(files)) == case


def test_borders_whose_zones_have_underscores(run):
    domain, table = (FAULTS / "border-columns-dropped" / name for name in ("domain.json", "input.json"))
    found = run("domain", domain.read_bytes(), flags=["--ntc", table])["network"]["links"]
    assert [(k["from"], k["to"], k["capacity_forward"], k["capacity_backward"]) for k in found] == [
        ("FR", "ES", [1000], [900]),
        ("DK1", "DE_DK1_VH", [2500], [2400]),
    ]


def test_allocation_constraints_limit_a_net_position(run):
    domain = given("jao-allocation/domain.json")
    case = run("domain", domain, given("jao-allocation/allocation.json"))
    (limit,) = case["network"]["limits"]
    assert (limit["zones"], limit["min"], limit["max"]) == ({"PL": 1}, [-5000], [0])
    assert (traded(case, "PL", "CZ"), traded(case, "CZ", "PL")) == (0, 3000)
    frame = "mtu,BE_import,PL_import,PL_export\n2026-07-02 00:00:00+02:00,,5000.0,0.0\n"
    assert run("domain", domain, frame) == case
    assert (run("domain", domain, frame.replace("02 00:", "02 01:")), "no row" in run.printed) == (None, True)


def test_nordic_rows_are_named_by_their_cnec(run):
    found = rows(run("domain", given("jao-allocation/quarters.json")), "period", "id")
    assert found[:3] == [(1, "cut west"), (1, "AC_Maximum_NO2_SK"), (2, "cut west")]


def test_active_constraints(run):
    row = {
        "dateTimeUtc": HOUR,
        "cnecName": "a",
        "hubFrom": "AT",
        "hubTo": "DE",
        "shadowPrice": 9.5,
        "ram": 90,
    }
    row |= {"ramMcp": 0, "maxZ2ZPtdf": 0.3, "hub_AT": 0.25, "hub_DE": -0.05}
    frame = f"mtu,cnec_name,shadow_price,ram,max_z2_z_ptdf,ptdf_AT,ptdf_DE\n{HOUR},a,9.5,90,0.3,0.25,-0.05\n"
    for content in (json.dumps({"data": [row]}), frame):
        assert rows(run("domain", content), "id", "ram", "ptdf") == [("a", 90, {"AT": 0.25, "DE": -0.05})]
        assert "active constraints" in run.printed


@pytest.mark.parametrize("landing", ["NL_NO2_NorNed", "NL"])
def test_a_cable_joins_core_and_the_nordic_region(run, landing):
    core = f"ram,ptdf_DE,ptdf_{landing}\n5000,0.1,0.2\n"
    nordic = "ram,ptdf_NO2,ptdf_NO2_ND\n700,0,-1\n700,0,1\n"
    assert traded(run("domain", core, nordic), "NO2", "DE") == 700
    if landing == "NL":
        assert links(run("domain", core, nordic, "from,to,ntc\nNO2,NL,500\n")) == {("NO2", "NL"): [500] * 24}


def test_gzip_parquet_and_other_binary_files(run):
    packed, parquet = given("binary-file-message/input.csv.gz"), io.BytesIO()
    pd.read_csv(io.BytesIO(packed), compression="gzip").to_parquet(parquet)
    for content in (packed, parquet.getvalue()):
        assert rows(run("domain", content), "period", "ram", "ptdf") == [(1, 100, {"A": 0.5, "B": -0.5})]
    assert run("domain", gzip.compress(given("b11-alegro/same-as-jao.json")))
    assert (run("domain", b"%PDF-1.7\n" + bytes(99)), "PDF" in run.printed) == (None, True)


def test_a_dry_run_says_what_the_user_s_columns_became(tmp_path):
    (file := tmp_path / "rand.csv").write_text("Termin;Marge;Belgien;FR\n2025-06-02 01:00;100;0.5;0\n")
    flags = [f"--column={said}" for said in ("start=Termin", "ram=Marge", "ptdf_BE=Belgien")]
    code, printed = command("import", "domain", file, *flags, "--dry-run", "--out", tmp_path / "case.json")
    assert (code, list(tmp_path.iterdir())) == (0, [file])
    for words in (
        "(Marge)' as ram",
        "as ptdf_BE",
        "period 2 of 60 minutes on 2025-06-02",
        "1 rows",
        "'BE', 'FR'",
    ):
        assert words in printed


TABLES = {
    "JAO's CSV": f"Id;DateTimeUtc;CneName;Presolved;Ram;Ptdf_AT;Ptdf_DE\n1;{HOUR};a;True;90;0.25;0\n",
    "jao-py": f"id_original;mtu;cne_name;ram;ptdf_AT;ptdf_DE\n1;{HOUR};a;90;0.25;0\n",
    "plain": "period;ram;A;B\n1;90;0.25;0\n",
    "borders": "period;from;to;ntc\n1;A;B;90\n",
    "zones": "zone;virtual\nA;false\n",
    "limits": "limit;max\nexport;90\n",
    "factors": "limit;zone;factor\nexport;A;1\n",
    "neighbours": "region;from;to;weight\ngrid;A;B;2\n",
    "allocation": f"dateTimeUtc;limitUp_PL\n{HOUR};90\n",
    "OMIE": "Periodo;Fecha;Frontera;Capacidad importación;Capacidad exportación\n1;21/06/2025;2;-90;90\n",
}
BESIDE = {"limits": ["plain", "factors"], "factors": ["plain", "limits"], "neighbours": ["plain"]}


def says_so(run, good, adding, beside=()):
    """A remark is named and changes nothing. A status stops the import, until its flag is given."""
    case = run("domain", good, *beside)
    assert case, run.printed
    assert (run("domain", adding("remark"), *beside), "'remark'" in run.printed) == (case, True)
    assert (run("domain", adding("status"), *beside), "--column ignore=" in run.printed) == (None, True)
    assert run("domain", adding("status"), *beside, flags=["--column", "ignore=status"]) == case


@pytest.mark.parametrize("kind", TABLES)
def test_an_unknown_column_is_named(run, kind):
    head, row = TABLES[kind].splitlines()
    beside = [TABLES[other] for other in BESIDE.get(kind, [])]
    says_so(run, TABLES[kind], lambda name: f"{head};{name}\n{row};draft\n", beside)


@pytest.mark.parametrize("place", ['"ram": 200', '"cneName": "r4"'])
def test_an_unknown_field_is_named(run, place):
    good = given("b11-alegro/same-as-jao.json").decode()
    says_so(run, good, lambda name: good.replace(place, f'"{name}": "draft", {place}'))


@pytest.mark.parametrize("name", ["a61-two-resolutions/input.xml", "b11-alegro/b11-alegro.xml"])
@pytest.mark.parametrize("place", ["<type>", "<curveType>", "<position>"])
def test_an_unknown_element_is_named(run, name, place):
    good = given(name).decode()
    says_so(run, good, lambda tag: good.replace(place, f"<{tag}>draft</{tag}>{place}"))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("MAW", "KWT", "KWT"),
        ("A03", "A05", "A05"),
        ("A27", "A29", "businessType"),
        ("<type>", "<docStatus><value>A13</value></docStatus><type>", "withdrawn"),
    ],
)
def test_a_document_that_means_something_else_is_refused(run, old, new, named):
    assert run("domain", given("a61-two-resolutions/input.xml").decode().replace(old, new)) is None
    assert named in run.printed


def test_a_cancelled_series_is_left_out(run):
    text = given("a61-two-resolutions/input.xml").decode()
    case = run("domain", text.replace("<mRID>2</mRID>", "<mRID>2</mRID><cancelledTS>A01</cancelledTS>"))
    assert (links(case), "cancelled" in run.printed) == ({("ES", "PT"): [100, 120]}, True)
