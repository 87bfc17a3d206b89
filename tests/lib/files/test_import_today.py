"""Longer orders, loops, complex orders, exchanges, tariffs, limits and borders, imported and made finer."""

import json

import pytest
from deployment import command, saved, written
from markets import buy, cleared, complex_order, link, market, region, sell

from fmc_schemas import Case

TABLE = """\
id,hour,side,price,quantity,minutes,loop,fixed_term,min_volume,exchange
plain,1,buy,90,10,,,,,X
level,2,buy,80,20,60,,,,
in,1,buy,10,5,,cycle,,,X
out,2,sell,30,4,,cycle,,,X
unit,1,sell,20,30,,,100,15,
unit,2,sell,25,30,,,100,,
"""


def test_an_hourly_table_and_its_case_are_made_finer(run):
    limit = {
        "id": "ramp",
        "links": {"AB": 1},
        "max": [50, 60, 70],
        "ramp_up": [20, 40, 60],
        "ramp_down": 8,
        "initial": 5,
    }
    held = [complex_order("held", [(3, 10, 5)], min_volume=[0, 0, 7])]
    case = market({"A": [], "B": held}, [link("A", "B", 90, tariff=[1, 2, 3])], limits=[limit], periods=3)
    found = run("orders", TABLE, into=case, flags=["--mtu", 30, "--zone", "A"])
    book = found["books"]["A"]
    assert [(o["id"], o["period"], o.get("periods"), o.get("exchange")) for o in book["curve_orders"]] == [
        ("plain/1", 1, None, "X"),
        ("plain/2", 2, None, "X"),
        ("level", 3, 2, None),
    ]
    assert [(b["loop"], b["exchange"], b["first_period"]) for b in book["block_orders"]] == [
        ("cycle", "X", 1),
        ("cycle", "X", 3),
    ]
    (unit,) = book["complex_orders"]
    assert (unit["fixed_term"], unit["min_volume"]) == (100, [15, 15, 0, 0, 0, 0])
    assert [(step["period"], step["price"]) for step in unit["steps"]] == [(1, 20), (2, 20), (3, 25), (4, 25)]
    assert found["books"]["B"]["complex_orders"][0]["min_volume"] == [0, 0, 0, 0, 7, 7]
    assert found["network"]["links"][0]["tariff"] == [1, 1, 2, 2, 3, 3]
    assert found["network"]["limits"] == [
        limit | {"max": [50, 50, 60, 60, 70, 70], "ramp_up": [10, 10, 20, 20, 30, 30], "ramp_down": 4}
    ]
    assert run("orders", TABLE, into=found, flags=["--mtu", 30, "--zone", "A"]) == found
    finest = run("orders", "hour,zone,side,price,MW\n1,B,buy,1,1\n", into=found, flags=["--mtu", 15])
    assert [(o["period"], o["periods"]) for o in finest["books"]["A"]["curve_orders"][-1:]] == [(5, 4)]


def test_a_case_that_grows_keeps_its_minimum_volumes(run):
    case = market({"A": [complex_order("held", [(1, 10, 5)], min_volume=[7])]})
    found = run("orders", "period,side,price,MW\n3,buy,9,1\n", into=case)
    assert found["books"]["A"]["complex_orders"][0]["min_volume"] == [7, 0, 0]


def test_energy_is_spread_over_the_whole_of_a_longer_order(run):
    case = run("orders", "period,periods,zone,side,price,MWh\n5,4,A,buy,9,10\n5,,A,sell,9,10\n")
    assert (case["periods"], [order["quantity"] for order in case["books"]["A"]["curve_orders"]]) == (
        8,
        [10, 40],
    )


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("period,periods", ["2,4"], "does not start on such a boundary"),
        ("period,periods", ["1,2"], "120 minutes"),
        ("period,periods,minutes", ["1,4,30"], "do not make 30"),
        ("period,periods,kind", ["1,4,block"], "cannot have a length"),
        ("period,loop,kind", ["1,x,curve"], "cannot have loop"),
        ("period,fixed_term", ["1,5"], "need its id"),
        ("period,fixed_term,id", ["1,5,c", "2,6,c"], "fixed_term differs from that in row 2"),
        ("period,min_volume,id", ["1,5,c", "1,6,c"], "another min_volume"),
        ("period,min_volume,id", ["1,11,c"], "from 0 to the 10 MW"),
        ("period,block_id,exchange", ["1,b,X", "2,b,Y"], "exchange differs"),
    ],
)
def test_terms_that_do_not_fit_are_refused(run, heading, cells, cause):
    assert (
        run("orders", f"zone,side,price,MW,{heading}\n" + "".join(f"A,sell,5,10,{own}\n" for own in cells))
        is None
    )
    assert cause in run.printed


def test_forced_flows_and_tariffs(run):
    (found,) = run("domain", "period,from,to,ntc,tariff\n1,B,A,50,2\n1,A,B,-20,\n")["network"]["links"]
    assert (found["capacity_forward"], found["capacity_backward"], found["tariff"]) == ([50], [-20], 2)
    for text, cause in (("ntc\nA,B,-20\nB,A,10", "leave no room"), ("lta\nA,B,-20", "outside 0")):
        assert (run("domain", f"from,to,{text}\n"), cause in run.printed) == (None, True)


def domain_of(hubs):
    row = {"dateTimeUtc": "2026-03-16T23:00:00Z", "cneName": "line", "presolved": True, "ram": 5000}
    return json.dumps({"data": [row | {f"ptdf_{hub}": n / 100 for n, hub in enumerate(hubs.split(), 1)}]})


def borders(case):
    return {"-".join(sorted((b["from"], b["to"]))) for b in case["network"]["regions"][0].get("borders", [])}


@pytest.mark.parametrize(
    ("hubs", "expected"),
    [
        (
            "ALBE ALDE AT BE CH CZ DE FR HR HU NL PL RO SI SK PL_SE4_SwePol",
            "ALBE-BE ALDE-DE AT-CZ AT-DE AT-HU AT-SI BE-FR BE-NL CZ-DE CZ-PL CZ-SK DE-FR DE-NL DE-PL HR-HU "
            "HR-SI HU-RO HU-SI HU-SK PL-SK PL-PL_SE4_SWEPOL",
        ),
        ("BE DE_AT_LU FR NL", "BE-FR BE-NL DE_AT_LU-FR DE_AT_LU-NL"),
        ("NO1 NO2 SE3 NO2_ND", "NO1-NO2 NO1-SE3 NO2-NO2_ND"),
        ("BE FR RO", ""),
        ("BE FR Elsewhere", ""),
    ],
    ids=["Core", "CWE", "part", "apart", "unknown"],
)
def test_a_domain_gets_the_borders_between_its_neighbours(run, hubs, expected):
    assert borders(run("domain", domain_of(hubs))) == set(expected.split())
    assert ("gets no borders" in run.printed) == (not expected)


def test_jutland_s_power_goes_by_its_cables_and_crosses_no_border(run):
    zones = "DK1 DK2 FI NO1 NO2 NO3 NO4 NO5 SE1 SE2 SE3 SE4 DK1_SK NO2_SK DK1_SB DK2_SB DK1_KS SE3_KS"
    case = run("domain", domain_of(zones))
    assert len(borders(case)) == 15 + 6 + 1
    case["books"] = {
        "DK1": {"curve_orders": [sell("s", 100, 5)]},
        "FI": {"curve_orders": [buy("b", 100, 50)]},
    }
    exchanges = cleared(case).regions["nordic"].exchanges
    assert (exchanges["DK1_SB>DK2_SB"], exchanges["FI>SE1"]) == (
        pytest.approx([0], abs=1e-6),
        pytest.approx([-100]),
    )


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("cim", "domain.xml"),
        ("xlsx", "result.xlsx"),
        ("csv", "domain links zones borders limits limit_factors"),
    ],
)
def test_borders_tariffs_and_limits_survive_export_and_import(tmp_path, form, names):
    limit = {
        "id": "both",
        "links": {"BC": 1},
        "zones": {"A": -0.5},
        "max": [50, 60],
        "ramp_up": [9, 8],
        "initial": 5,
    }
    rows = ({"id": "line", "period": period, "ram": 70, "ptdf": {"A": 0.5, "B": 0}} for period in (1, 2))
    case = market(
        {"A": [sell("s", 10, 5)], "B": [], "C": [buy("b", 10, 50)]},
        [link("B", "C", [90, 80], tariff=[1, 2.5])],
        [region("AB", *rows, borders=[{"from": "B", "to": "A", "weight": 2}])],
        limits=[limit],
        periods=2,
    )
    result = saved(tmp_path, cleared(case).model_dump(), "result.json")
    assert (
        command("export", saved(tmp_path, case), result, "--format", form, "--out", tmp_path / "out")[0] == 0
    )
    files = [tmp_path / "out" / (name + ".csv" * (form == "csv")) for name in names.split()]
    found, given = (
        Case.model_validate(own).network
        for own in (written(tmp_path / "again.json", "import", "domain", *files), case)
    )
    assert (found.links, found.limits, found.regions[0].borders) == (
        given.links,
        given.limits,
        given.regions[0].borders,
    )
