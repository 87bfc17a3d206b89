"""The TSO's day: forecasts, reference net positions, versions, missing periods, and several TSOs."""

import gzip
from pathlib import Path

import pytest
from deployment import PEER_TOKEN, call, order, saved, served, up
from grids import triangle

INTACT = {"contingencies": "none", "presolve": False}


@pytest.fixture(scope="module")
def tso(tmp_path_factory, new_database):
    storage = {"database_url": new_database()} if new_database else {}
    with served("tso", tmp_path_factory.mktemp("tso"), holiday_countries=["BE"], **storage) as service:
        assert call(service, "PUT", "/v1/grids/g", triangle().encode()).json()["zones"] == ["1", "2", "3"]
        yield service


def opened(service, name, day="2026-03-02", periods=8, mtu=60):
    terms = {"delivery_day": day, "mtu_minutes": mtu, "periods": periods, "zones": [{"id": z} for z in "123"]}
    call(service, "PUT", f"/v1/auctions/{name}", terms).raise_for_status()
    return f"/v1/auctions/{name}", terms


def network(*rows):
    return {"regions": [{"id": "grid", "zones": ["1", "2", "3"], "constraints": list(rows)}]}


def row(period, ram, name="line"):
    return {"id": name, "ram": ram, "ptdf": {"1": 1}} | ({"period": period} if period else {})


def rows_of(tso, path):
    return call(tso, "GET", path, token=None).json()["regions"][0]["constraints"]


def make_firm(tso, path, terms, export):
    positions = {
        "1": [export] * terms["periods"],
        "2": [0] * terms["periods"],
        "3": [-export] * terms["periods"],
    }
    call(tso, "POST", path + "/gate-closure", terms, PEER_TOKEN).raise_for_status()
    schedules = {"net_positions": positions, "link_flows": {}}
    call(tso, "PUT", path + "/schedules", schedules, PEER_TOKEN).raise_for_status()
    call(tso, "POST", path + "/confirmation", token=PEER_TOKEN).raise_for_status()


def test_versions_stay_readable_and_freeze_at_gate_closure(tso):
    path, terms = opened(tso, "versions")
    numbers = [
        call(tso, "PUT", path + "/domain", network(row(None, ram))).json()["version"] for ram in (5, 5, 7)
    ]
    assert numbers == [1, 1, 2]
    call(tso, "POST", path + "/gate-closure", terms, PEER_TOKEN)
    assert call(tso, "PUT", path + "/domain", network(row(None, 9))).status_code == 409
    assert call(tso, "POST", path + "/domain/calculation", {"grid": "g"}).status_code == 409
    assert [rows_of(tso, path + query)[0]["ram"] for query in ("/domain", "/domain?version=1")] == [7, 5]
    assert call(tso, "GET", path + "/domain/indicators").json()["max_net_positions"]["1"] == [7] * 8


def test_a_short_gap_is_spanned_and_a_long_one_takes_the_default(tso):
    path, _ = opened(tso, "gaps")
    gappy = network(row(1, 10), row(4, 40), row(8, 80))
    assert "period 5, 6, 7" in call(tso, "PUT", path + "/domain", gappy).json()["detail"]
    assert call(tso, "GET", path + "/domain").status_code == 404
    call(tso, "PUT", "/v1/default-domain", network(row(None, 3, "safe"))).raise_for_status()
    flags = call(tso, "PUT", path + "/domain", gappy).json()["fallback_periods"]
    assert flags == dict.fromkeys("23", "spanning") | dict.fromkeys("567", "default")
    found = [(row["period"], row["ram"], row.get("fallback")) for row in rows_of(tso, path + "/domain")]
    assert [entry for entry in found if entry[0] in (3, 5)] == [
        (3, 10, "spanning"),
        (3, 40, "spanning"),
        (5, 3, "default"),
    ]
    late, terms = opened(tso, "late", periods=2)
    call(tso, "POST", late + "/gate-closure", terms, PEER_TOKEN).raise_for_status()
    assert [(row["period"], row["fallback"]) for row in rows_of(tso, late + "/domain")] == [
        (1, "default"),
        (2, "default"),
    ]


def test_a_period_without_a_grid_is_missing(tso):
    path, _ = opened(tso, "gridless", periods=3)
    version = call(tso, "POST", path + "/domain/calculation", {"grids": {"g": [1, 3]}}).json()
    assert version["fallback_periods"] == {"2": "spanning"}


@pytest.mark.parametrize(
    ("forecast", "periods"), [("year/2027", 1), ("month/2027-03", 1), ("d-2/2027-03-28", 23)]
)
def test_forecasts(tso, forecast, periods):
    path = f"/v1/forecasts/{forecast}"
    for frm in (0.1, 0.2):
        call(
            tso, "POST", path + "/calculation", {"grid": "g", "rules": INTACT | {"frm": frm}}
        ).raise_for_status()
    case = call(tso, "GET", path, token=None).json()
    assert (case["periods"], case["network"]["regions"][0]["constraints"][0]["ram"]) == (periods, 400)
    assert len(call(tso, "GET", path + "/versions").json()["versions"]) == 2
    assert call(tso, "PUT", path.replace("2027", "2028"), case).status_code == 422


def test_the_reference_is_the_mean_of_like_days(tso, tmp_path):
    # Ascension Day, 29 May 2025, counts as a Sunday.
    for day, export in (("25", 10), ("27", 100), ("28", 200), ("29", 30), ("31", 999)):
        path, terms = opened(tso, f"may-{day}", f"2025-05-{day}", 2)
        call(tso, "PUT", path + "/domain", network())
        make_firm(tso, path, terms, export)
    for day, export in (("01", 20), ("02", 150)):
        path, terms = opened(tso, f"june-{day}", f"2025-06-{day}", 4, mtu=30)
        assert call(tso, "GET", path + "/reference", token=None).json()["net_positions"]["1"] == [export] * 4
    with served("px", tmp_path, zones=["1"], tso_url=tso["url"]) as px:
        call(px, "PUT", path, terms)
        book = {
            "curve_orders": [
                order("ramp", "sell", 0, 300) | {"period": p, "id": str(p), "price_end": 60}
                for p in (1, 2, 3, 4)
            ]
        }
        call(px, "POST", path + "/zones/1/orders", book).raise_for_status()
        assert call(px, "POST", path + "/zones/1/first-clearing").json()["prices"] == pytest.approx([30] * 4)
        given = {"net_positions": {"1": [60] * 4, "2": [0] * 4, "3": [-60] * 4}}
        call(tso, "PUT", path + "/reference", given).raise_for_status()
        assert call(px, "POST", path + "/zones/1/first-clearing").json()["prices"] == pytest.approx([12] * 4)
    call(tso, "POST", path + "/domain/calculation", {"grid": "g", "rules": INTACT}).raise_for_status()
    assert next(r for r in rows_of(tso, path + "/domain") if r["id"] == "1-3-1 direct")[
        "fref"
    ] == pytest.approx(40)


def test_the_grid_shows_the_overload_that_the_domain_hid(tso):
    path, terms = opened(tso, "hidden", periods=1)
    rules = {"elements": ["1-2-1"], "nominations": [{"from": "1", "to": "3", "megawatts": 30}]}
    call(tso, "POST", path + "/domain/calculation", {"grid": "g", "rules": rules}).raise_for_status()
    assert call(tso, "GET", path + "/flows").status_code == 404
    make_firm(tso, path, terms, 300)
    flows = call(tso, "GET", path + "/flows").json()
    assert {border: mw[0] for border, mw in flows["border_flows"].items()} == pytest.approx(
        {"1>2": 110, "1>3": 220, "2>3": 110}
    )
    (overload,) = flows["overloads"]
    assert (overload["element"], overload["contingency"]) == ("1-3-1", "1-2-1")
    assert (overload["base_flow"], overload["flow"], overload["loading"]) == pytest.approx((220, 330, 1.1))


def test_each_tso_owns_its_rows_and_all_confirm(tmp_path):
    rows = [row(None, 50, "a") | {"tso": "North"}, row(None, 20, "b") | {"tso": "South"}]
    case = {
        "format": "fmc-case/1",
        "delivery_day": "2026-03-02",
        "mtu_minutes": 60,
        "periods": 1,
        "zones": [{"id": "1", "tso": "North"}, {"id": "2", "tso": "South"}, {"id": "3", "tso": "South"}],
        "network": network(*rows),
        "books": {
            "1": {"curve_orders": [order("s", "sell", 1, 99)]},
            "3": {"curve_orders": [order("b", "buy", 9, 99)]},
        },
    }
    with up(saved(tmp_path, case), tmp_path / "state") as day:
        north, south = day.service("tso", "1"), day.service("tso", "2")
        assert [rows_of(tso, day.path + "/domain") for tso in (north, south)] == [rows[:1], rows[1:]]
        assert (
            "belongs to 'South'" in call(north, "PUT", day.path + "/domain", network(*rows)).json()["detail"]
        )
        assert day.run()["state"] == "published"
        for tso in (north, south):
            assert call(tso, "GET", day.path + "/schedules").json()["net_positions"]["1"] == pytest.approx(
                [20]
            )


@pytest.mark.usefixtures("pypowsybl")
def test_a_packed_grid_is_uploaded_with_its_voltage(tso):
    packed = gzip.compress((Path(__file__).parent / "inputs/glsk-kinds/grid.uct").read_bytes())
    summary = call(tso, "PUT", "/v1/grids/packed?voltage=400", packed).json()
    assert summary["zones"] == ["BE", "FR"]
    assert "MW at 400 kV (for 380)" in summary["notes"][0]
    assert "--voltage" in call(tso, "PUT", "/v1/grids/packed?voltage=0", packed).text
