"""`fmc redispatch`, by hand, against Germany's published cost, and against PowSyBl's load flow."""

import csv
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import MARKUP, holds_no_markup, rows
from deployment import command, saved, written
from grids import matpower
from markets import buy, cleared, sell

# Two thirds of the 300 MW from bus 1 to bus 3 take the direct line, which is 50 MW too many.
GRID = matpower([(1, 300, 0), (2, 0, 0), (3, 0, 300)], [(1, 2, 0.1, 400), (2, 3, 0.1, 400), (1, 3, 0.1, 150)])
HEAD = "id,node,direction,quantity,price\n"
OFFERS = HEAD + "less,1,down,500,10\nnear,3,up,500,70\nfar,2,up,60,30\n"


def planned(tmp_path, offers, *flags, grid=GRID):
    (tmp_path / "grid.m").write_text(grid)
    (tmp_path / "offers.csv").write_text(offers)
    return written(
        tmp_path / "out.json", "redispatch", tmp_path / "grid.m", "--offers", tmp_path / "offers.csv", *flags
    )


def test_the_cheapest_relief_by_hand(tmp_path):
    """A MW of relief costs 3 x 20 from bus 2, and 1.5 x 60 from bus 3."""
    found = planned(tmp_path, OFFERS)
    assert found["activated"] == pytest.approx({"less": 105, "near": 45, "far": 60})
    assert (found["cost"], found["overloads"]) == (pytest.approx(60 * 20 + 45 * 60), [])
    assert {node: own[0] for node, own in found["prices"].items()} == {"1": 10, "2": 40, "3": 70}


def test_what_no_offer_can_remove_is_named_and_lessened(tmp_path):
    found = planned(tmp_path, HEAD + "less,1,down,500,10\nfar,2,up,60,30\n")
    assert found["activated"] == pytest.approx({"less": 60, "far": 60}, abs=1e-4)
    assert [(own["element"], round(own["flow"], 3)) for own in found["overloads"]] == [("1-3-1", 180)]
    assert [own["element"] for own in planned(tmp_path, HEAD)["overloads"]] == ["1-3-1"]


def test_a_secure_grid_is_left_alone_though_a_swap_would_cost_nothing(tmp_path):
    found = planned(tmp_path, HEAD + "a,1,down,50,30\nb,2,up,50,30\n", grid=GRID.replace(" 150 ", " 400 "))
    assert (found["cost"], found["activated"]) == (0, {"a": 0, "b": 0})


def test_each_period_of_a_schedule_with_its_own_offers(tmp_path):
    (tmp_path / "grid.m").write_text(GRID)
    case = written(
        tmp_path / "c.json",
        "capacity",
        tmp_path / "grid.m",
        "--mtu",
        15,
        "--periods",
        2,
        "--day",
        "2026-06-16",
    )
    case["network"]["regions"][0]["constraints"] = []
    sales, purchases = (
        [kind(f"o{n}", mw, price, n) for n, mw in ((1, 150), (2, 270))]
        for kind, price in ((sell, 5), (buy, 90))
    )
    case["books"] = {"1": {"curve_orders": sales}, "3": {"curve_orders": purchases}}
    (tmp_path / "r.json").write_text(cleared(case).model_dump_json())
    offers = HEAD.strip() + ",period\nless,1,down,500,10,\nearly,3,up,500,20,1\nlate,3,up,500,70,2\n"
    found = planned(tmp_path, offers, "--schedules", saved(tmp_path, case), tmp_path / "r.json")
    assert found["activated"] == {"less": pytest.approx([0, 45]), "early": 0, "late": pytest.approx(45)}
    assert found["cost"] == pytest.approx(45 * 60 / 4)


@pytest.mark.parametrize(
    ("offers", "fault"),
    [
        (HEAD + "a,9,up,1,1\n", "offer 'a': the grid has no node '9'"),
        (HEAD + "a,1,sideways,1,1\n", "row 2, column 3"),
        (HEAD + "a,1,up,-1,1\n", "row 2, column 4"),
        (HEAD + "a,1,up,1,\n", "row 2, column 5"),
        (HEAD + "a,1,up,1,1\na,1,down,1,1\n", "two offers have the id 'a'"),
        ("id,node,direction,quantity,price,period\na,1,up,1,1,2\n", "past period 1"),
        ("id,node,direction,quantity (kW),price\na,1,up,1,1\n", "must be in MW"),
        ("id,node,direction,quantity,price,status\na,1,up,1,1,cancelled\n", "may tell a status"),
    ],
)
def test_a_bad_offer_is_named(offers, fault, tmp_path):
    (tmp_path / "grid.m").write_text(GRID)
    (tmp_path / "offers.csv").write_text(offers)
    code, printed = command(
        "redispatch", tmp_path / "grid.m", "--offers", tmp_path / "offers.csv", "--out", tmp_path / "o"
    )
    assert (code, fault in printed) == (2, True), printed


def test_every_plan_holds_in_powsybls_load_flow_under_every_outage(pypowsybl, shared, tmp_path):
    folder, jobs = shared / "data/opf", []
    outages = folder / "scigrid-night-outages.txt"

    def plan(grid, offers, contingencies, lost):
        found = written(
            tmp_path / "out.json", "redispatch", grid, "--offers", offers, "--contingencies", contingencies
        )
        changes = {}
        for offer in csv.DictReader(offers.read_text().splitlines()):
            taken = found["activated"][offer["id"]]
            assert 0 <= taken <= float(offer["quantity"])
            changes[offer["node"]] = changes.get(offer["node"], 0) + taken * (
                1 if offer["direction"] == "up" else -1
            )
        assert found["overloads_before"]
        jobs.append(((str(grid), changes, lost), found["overloads"]))
        return found

    german = folder / "scigrid-noon.m", folder / "scigrid-noon-offers.csv"
    expected = json.loads((folder / "expected.json").read_text())["scigrid-noon"]["redispatch_cost"]
    assert plan(*german, "none", [])["cost"] == pytest.approx(expected, rel=1e-6)
    plan(*german, outages, outages.read_text().split())
    written(
        tmp_path / "o.json",
        "opf",
        folder / "scigrid-night.m",
        "--contingencies",
        outages,
        "--grid-out",
        tmp_path / "at.m",
    )
    jobs.append(((str(tmp_path / "at.m"), {}, outages.read_text().split()), []))
    for seed in range(6):
        dice, pairs = (
            random.Random(seed),
            [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (1, 4), (2, 5), (2, 5)],
        )
        branches = [(a, b, dice.uniform(0.05, 0.3), dice.randint(60, 160)) for a, b in pairs]
        (grid := tmp_path / f"{seed}.m").write_text(
            matpower([(1, 400, 0), (1, 100, 0), *[(1, 0, 125)] * 4], branches)
        )
        ways = [(n, "up", dice.randint(40, 90)) for n in range(3, 7)] + [
            (n, "down", dice.randint(0, 30)) for n in (1, 2)
        ]
        lines = [
            f"{n},{n},{way},{dice.choice([30, 400]) if seed % 2 else 400},{price}\n" for n, way, price in ways
        ]
        (offers := tmp_path / f"{seed}.csv").write_text(HEAD + "".join(lines))
        plan(grid, offers, "all", "all")
    script, asked = Path(__file__).with_name("powsybl_flows.py"), json.dumps([job for job, _ in jobs])
    answers = subprocess.run([sys.executable, script], input=asked, capture_output=True, text=True)
    assert answers.returncode == 0, answers.stderr
    for excess, (_, named) in zip(json.loads(answers.stdout), jobs, strict=True):
        told = {own["element"]: abs(own["flow"]) - own["fmax"] for own in named}
        assert {name: mw for name, mw in excess.items() if mw > 0.01} == pytest.approx(told, abs=0.01)
    assert {bool(named) for _, named in jobs} == {True, False}


def test_the_page_draws_before_and_after_and_keeps_names_as_text(browser, tmp_path):
    (tmp_path / "zones.csv").write_text(f"node,bidding_zone\n1,{MARKUP}\n2,B\n3,B\n".replace(";", ""))
    planned(tmp_path, OFFERS, "--zones", tmp_path / "zones.csv", "--report", tmp_path / "grid.html")
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "grid.html").as_uri())
    assert rows(page, "loadings")[0] == ["1-3-1", "150.0", "133.3", "100.0"]
    assert rows(page, "nodes")[0] == ["1", MARKUP.replace(";", ""), "10.00", "-105.0"]
    assert (page.locator(".chart .main-svg").count() > 1, holds_no_markup(page), errors) == (True, True, [])
