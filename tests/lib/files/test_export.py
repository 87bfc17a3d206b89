"""`fmc export`, data frames, and files to and from the services."""

import csv
import io
import json

import httpx
import numpy as np
import openpyxl
import pytest
from deployment import call, command, saved, up, written
from entsoe import parsers
from limited import chain
from lxml import etree
from markets import buy, cleared, complex_order, link, market, region, sell

import fmc
from fmc_schemas import Case, Network

ODD = "=SUM(1) <b> & a name that is too long for a code"
# The long day, so that local times repeat. BE exports 40 MW in period 3, and 100 MW in period 4.
CASE = market(
    {
        "BE": [sell(f"s{p}", 500, 2.675, p) for p in (3, 4)],
        ODD: [order for p in (3, 4) for order in (buy(f"b{p}", 300, 90, p), sell(f"g{p}", 300, 50, p))],
        "GB": [],
    },
    regions=[
        region(
            ["BE", ODD],
            {"id": "-line", "ram": 50, "ptdf": {"BE": 0.5, ODD: 1e-7}, "element": "@x", "contingency": "y"},
            {"id": "+limit", "period": 3, "ram": 40, "ptdf": {"BE": 1}},
            lta=[{"from": ODD, "to": "BE", "capacity": [1, 2, 3, 4]}],
        )
    ],
    links=[link("GB", "BE", [5, 6, 7, 8], loss=0.02)],
    delivery_day="2026-10-25",
    periods=4,
)
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
pytestmark = pytest.mark.filterwarnings("ignore::bs4.XMLParsedAsHTMLWarning")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    directory = tmp_path_factory.mktemp("export")
    files = saved(directory, CASE), saved(directory, cleared(CASE).model_dump(), "result.json")
    for form in ("csv", "xlsx", "cim"):
        assert command("export", *files, "--format", form, "--out", directory / form)[0] == 0
    return directory


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_csv_is_tidy_and_rounded(exported):
    rows = [row for row in table((exported / "csv/prices.csv").read_text()) if row["zone"] == "BE"][2:]
    assert [list(row.values()) for row in rows] == [
        ["3", "2026-10-25T00:00:00Z", "2026-10-25T02:00:00+02:00", "BE", "2.68"],
        ["4", "2026-10-25T01:00:00Z", "2026-10-25T02:00:00+01:00", "BE", "2.68"],
    ]


def test_no_text_becomes_a_formula(exported):
    for file in (exported / "csv").iterdir():
        for cell in (cell for row in csv.reader(io.StringIO(file.read_text())) for cell in row):
            assert not cell.startswith(tuple("=+@")), file
            assert not cell.startswith("-") or float(cell) < 0
    cells = [
        cell
        for sheet in openpyxl.load_workbook(exported / "xlsx/result.xlsx")
        for row in sheet
        for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value in (ODD, "@x")} == {"s"}


def test_the_documents_meet_their_schemas(exported, shared):
    schemas = {
        etree.parse(file).getroot().get("targetNamespace"): file for file in shared.glob("data/cim/xsd/*")
    }
    documents = [etree.parse(file) for file in (exported / "cim").iterdir()]
    assert len(documents) == 4
    for document in documents:
        etree.XMLSchema(etree.parse(schemas[document.getroot().nsmap[None]])).assertValid(document)


def test_entsoe_py_reads_prices_and_net_positions_back(tmp_path):
    case = market(
        {
            "BE": [sell(f"s{p}", 9, 10 * p + 0.004, p) for p in (1, 2)]
            + [buy(f"b{p}", 5, 99, p) for p in (1, 2)]
        },
        periods=2,
    )
    files = saved(tmp_path, case), saved(tmp_path, cleared(case).model_dump(), "result.json")
    command("export", *files, "--format", "cim", "--out", tmp_path)
    prices = parsers.parse_prices((tmp_path / "prices.xml").read_text())["60min"]
    assert {f"{time:%FT%H}": price for time, price in prices.items()} == {
        "2026-06-15T22": 10,
        "2026-06-15T23": 20,
    }


def test_entsoe_py_reads_an_export_as_positive(exported):
    series = parsers.parse_netpositions((exported / "cim/net_positions.xml").read_text())
    assert sorted(series["2026-10-25T00:00Z"]) == [-40, 0, 0, 0, 0, 40]
    own = etree.parse(exported / "cim/net_positions.xml").findall("{*}TimeSeries")[0]
    assert (own.findtext("{*}out_Domain.mRID"), own.findall(".//{*}quantity")[2].text) == (
        "10YBE----------2",
        "40.0",
    )


def spelt_out(network, periods=4):
    network = Network.model_validate(network)
    rows = {
        (own.id, row.id, period): (
            row.ram,
            row.element,
            row.contingency,
            {z: row.ptdf.get(z, 0) for z in own.zones},
        )
        for own in network.regions
        for row in own.constraints
        for period in ([row.period] if row.period else range(1, periods + 1))
    }
    return rows, [own.lta for own in network.regions], network.links


@pytest.mark.parametrize("files", ["cim/domain.xml", "xlsx/result.xlsx", "csv/[dlaz]*[nes].csv"])
def test_a_domain_survives_export_and_import(exported, tmp_path, files):
    given = [file for file in exported.glob(files) if file.name != "link_flows.csv"]
    case = written(tmp_path / "case.json", "import", "domain", *given)
    assert spelt_out(case["network"]) == spelt_out(CASE["network"])
    assert [zone["id"] for zone in case["zones"]] == ["BE", ODD, "GB"]


def test_a_result_of_another_case_is_refused(exported, tmp_path):
    other = saved(tmp_path, market({"A": []}))
    assert (
        command("export", other, exported / "result.json", "--format", "csv", "--out", tmp_path / "out")[0]
        == 2
    )
    assert not (tmp_path / "out").exists()


def test_data_frames(exported):
    frames = fmc.frames(Case.model_validate(CASE), fmc.read_result(exported / "result.json"))
    assert (
        frames["prices"].pivot(index="period", columns="zone", values="price_eur_per_mwh").loc[3, "BE"]
        == 2.675
    )
    assert frames["curve_orders"].set_index("id").loc["s3", "accepted_mw"] == pytest.approx(40)
    assert str(frames["prices"]["start_local"].dt.tz) == "Europe/Brussels"


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    directory = tmp_path_factory.mktemp("limited")
    files = saved(directory, chain()), saved(directory, cleared(chain()).model_dump(), "result.json")
    for form in ("csv", "xlsx", "cim"):
        assert command("export", *files, "--format", form, "--out", directory / form)[0] == 0
    return directory


def test_borders_limits_tariffs_and_exchanges_have_their_tables(limited):
    def cells(name, first=3):
        return sorted(list(row.values())[first:] for row in table((limited / f"csv/{name}.csv").read_text()))

    assert cells("border_exchanges") == [["grid", "A>B", "150.0"], ["grid", "C>B", "-150.0"]]
    assert cells("limit_prices") == [["export", "40.0", "0.0"]]
    assert cells("exchange_positions") == [["A", "A", "-2000.0"], ["A", "second", "2250.0"]]
    assert cells("limits") == [["export", "", "250.0", "", "", ""]]
    assert cells("limit_factors", 0) == [["export", "", "A", "1.0"]]
    assert [row[-1] for row in cells("links")] == ["5.0", "0.0"]


def test_the_schedule_goes_by_border_and_meets_its_schema(limited, shared):
    sent = {
        series.findtext("{*}out_Domain.mRID") + series.findtext("{*}in_Domain.mRID"): quantity
        for series in etree.parse(limited / "cim/schedule.xml").findall("{*}TimeSeries")
        if series.findtext("{*}businessType") == "A66"
        and (quantity := float(series.findtext(".//{*}quantity")))
    }
    assert sent == {"AB": 150, "BC": 150, "AD": 100, "DE": 20}
    test_the_documents_meet_their_schemas(limited, shared)


@pytest.mark.parametrize("form", ["cim", "xlsx"])
def test_they_survive_export_and_import(limited, tmp_path, form):
    file = limited / {"cim": "cim/domain.xml", "xlsx": "xlsx/result.xlsx"}[form]
    found = Case.model_validate(written(tmp_path / "case.json", "import", "domain", file)).network
    given = Case.model_validate(chain()).network
    assert found.regions[0].borders == given.regions[0].borders
    assert [(own.zones, own.min, np.ravel(own.max).tolist()) for own in found.limits] == [
        ({"A": 1}, None, [250])
    ]
    assert [np.append(own.tariff, own.capacity_forward).tolist() for own in found.links] == [
        [5, 100],
        [0, -20],
    ]


def test_the_services_publish_them_too(tmp_path):
    case = chain() | {"zones": [{"id": zone, "exchange": "A"} for zone in "ABCDE"]}
    with up(saved(tmp_path, case), tmp_path / "state") as day:
        day.run()
        published = call(day.service("coordinator"), "GET", day.path + "/publication").json()
        scheduled = call(day.service("tso"), "GET", day.path + "/schedules").json()["exchanges"]
    assert published["exchanges"] == {"grid": {"A>B": [150], "C>B": [-150]}}
    assert scheduled == {"grid": {"A>B": [pytest.approx(150)], "C>B": [pytest.approx(-150)]}}
    assert published["limits"] == {"export": {"level_prices": [40], "ramp_prices": [0]}}
    assert published["exchange_positions"] == {"A": {"A": [-2000], "second": [2250]}}


def test_a_frame_holds_each_complex_order_in_each_of_its_periods():
    offers = [
        complex_order(name, [(1, 30, 10)], fixed_term=fixed) for name, fixed in (("on", 9), ("off", 9000))
    ]
    case = market({"A": [*offers, sell("s", 90, 50), buy("b", 70, 99)]})
    frame = fmc.frames(Case.model_validate(case), cleared(case))["complex_orders"]
    assert frame[["id", "active", "accepted_mw"]].values.tolist() == [["on", True, 30], ["off", False, 0]]


def test_files_go_straight_to_the_services_and_come_back_by_accept(tmp_path):
    def fetched(service, route, form):
        return httpx.get(service["url"] + day.path + route, headers={"Accept": form}, trust_env=False)

    orders = b"zone;period;side;price;quantity;from;to\nA;1;sell;10,5;100;;\nB;1;buy;90;100;;\n;1;;5;7;A;B\n"
    page = {"data": [{"dateTimeUtc": "2026-06-15T22:00:00Z", "ram": 15, "ptdf_A": 0.5, "ptdf_B": 0.0001}]}
    with up(saved(tmp_path, market({"A": [], "B": []})), tmp_path / "state") as day:
        tso, coordinator = day.service("tso"), day.service("coordinator")
        notes = call(tso, "PUT", day.path + "/domain", json.dumps(page).encode()).json()["notes"]
        assert any("1 rows" in note for note in notes)
        limits = b'[{"dateTimeUtc": "2026-06-15T22:00:00Z", "cap": 5, "limitUp_B": 9, "status": "draft"}]'
        route = day.path + "/domain?dry_run=true&column=limitUp_A=cap"
        assert "--column ignore='status'" in call(tso, "PUT", route, limits).json()["detail"]
        tried = call(tso, "PUT", route + "&column=ignore=status", limits).json()
        assert (tried["version"], "the most that A exports" in str(tried["notes"])) == (0, True)
        with fmc.TsoClient(tso["url"], tso["token"]) as client:
            assert client.publish_domain(day.auction, b"period,ram,A,B\n1,20,0.5,0\n").version == 3
        for zone in "AB":
            px = day.service("px", zone)
            token = call(px, "POST", "/v1/tokens", {"participant": "own"}).json()["token"]
            route = f"{day.path}/zones/{zone}/orders"
            assert [call(px, "POST", route, orders, token).json()["stored"] for _ in range(2)] == [1, 0]
            assert call(px, "GET", route).json()["curve_orders"][0]["participant"] == "own"
        assert "row 2" in call(px, "POST", route, orders.replace(b"sell", b"hold")).json()["detail"]
        assert call(coordinator, "POST", day.path + "/bids?participant=own", orders).json()["stored"] == 1
        day.run()
        assert [
            row["price_eur_per_mwh"] for row in table(fetched(coordinator, "/publication", "text/csv").text)
        ] == ["10.5", "90.0"]
        assert (
            table(fetched(tso, "/schedules", "text/csv;q=0.9, application/json;q=0.1").text)[0][
                "net_position_mw"
            ]
            == "40.0"
        )
        assert (
            parsers.parse_prices(fetched(coordinator, "/result", "application/xml").text)["60min"].sum()
            == 100.5
        )
        assert (
            "domain" in openpyxl.load_workbook(io.BytesIO(fetched(tso, "/domain", XLSX).content)).sheetnames
        )
        assert b"Schedule_MarketDocument" in fetched(tso, "/schedules", "application/xml").content
        assert fetched(tso, "/domain", "image/png").status_code == 406
