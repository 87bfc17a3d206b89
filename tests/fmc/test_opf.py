"""`fmc opf`, against published costs and prices, a plain LP, and the cost of one more MW."""

import json
import math
import random
import re

import casadi
import numpy as np
import pytest
from deployment import command, written
from grids import load_flow
from scipy.optimize import linprog

PGLIB = ["3_lmbd", "5_pjm", "14_ieee", "24_ieee_rts", "30_ieee", "118_ieee", "300_ieee", "1354_pegase"]
WITH_AC = [*(f"pglib_opf_case{name}" for name in PGLIB), "t_case9_opf"]
TRIANGLE = [(1, 2, 0.1, 0), (2, 3, 0.1, 0), (1, 3, 0.1, 100)]


def case(tmp_path, loads, generators, branches, costs, links=(), name="grid.m"):
    """Generators are (bus, least, most), and branches (from, to, reactance, rating)."""
    tables = {
        "bus": [
            f"{n} {3 if n == 1 else 1} {mw} 0 0 0 {n} 1 0 400 1 1.1 0.9" for n, mw in enumerate(loads, 1)
        ],
        "gen": [f"{bus} 0 0 500 -500 1 100 1 {most} {least}" for bus, least, most in generators],
        "branch": [f"{a} {b} {x / 10} {x} 0 {rating} 0 0 0 0 1" for a, b, x, rating in branches],
        "gencost": costs,
        "dcline": [
            f"{a} {b} 1 0 0 0 0 1 1 {-most} {most} -50 50 -50 50 0 {loss}" for a, b, most, loss in links
        ],
    }
    text = "".join(f"mpc.{key} = [\n" + ";\n".join(rows) + "];\n" for key, rows in tables.items() if rows)
    (tmp_path / name).write_text(f"function mpc = test\nmpc.baseMVA = 100;\n{text}")
    return tmp_path / name


def linear(*prices):
    return [f"2 0 0 2 {price} 0" for price in prices]


def triangle(tmp_path, load=240, costs=None):
    return case(tmp_path, [0, 0, load], [(1, 0, 500), (2, 0, 500)], TRIANGLE, costs or linear(10, 30))


def opf(tmp_path, grid, *flags):
    return written(tmp_path / "out.json", "opf", grid, *flags)


def with_load(path, tmp_path, bus, more):
    text = path.read_text()
    head, rest = re.split(r"(?<=bus = \[)", text, maxsplit=1)
    row = re.search(rf"(?m)^\s*{bus}\s+\d\s+(\S+)", rest)
    (tmp_path / "more.m").write_text(
        head + rest[: row.start(1)] + str(float(row[1]) + more) + rest[row.end(1) :]
    )
    return tmp_path / "more.m"


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "data/opf/expected.json").read_text())


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *((name, "dc") for name in (*WITH_AC, "scigrid-night", "scigrid-noon")),
        *((name, "ac") for name in WITH_AC),
    ],
)
def test_published_costs_and_prices(name, model, shared, expected, tmp_path):
    found = opf(tmp_path, shared / f"data/opf/{name}.m", *["--ac"] * (model == "ac"))
    assert found["cost"] == pytest.approx(
        expected[name][f"{model}_cost"], rel={"dc": 1e-6, "ac": 1e-4}[model]
    )
    assert found["optimum"] == {"dc": "global", "ac": "local"}[model]
    if prices := expected[name].get(f"{model}_prices"):
        assert list(found["prices"].values()) == pytest.approx(prices, abs=0.01)
    for node, price in found["prices"].items():
        parts = [found.get(part, {}).get(node, 0) for part in ("energy", "losses", "voltage")]
        assert sum(parts) + sum(own["parts"][node] for own in found["constraints"]) == pytest.approx(
            price, abs=1e-5
        )


def test_germany_under_outages(shared, expected, tmp_path):
    folder = shared / "data/opf"
    found = opf(tmp_path, folder / "scigrid-night.m", "--contingencies", folder / "scigrid-night-outages.txt")
    assert found["cost"] == pytest.approx(expected["scigrid-night"]["dc_cost_with_outages"], rel=1e-6)
    assert any("contingency" in own for own in found["constraints"])


@pytest.mark.parametrize(
    ("name", "flags"),
    [("pglib_opf_case118_ieee", []), ("pglib_opf_case24_ieee_rts", []), ("pglib_opf_case30_ieee", ["--ac"])],
)
def test_a_price_is_the_cost_of_one_more_megawatt(name, flags, shared, tmp_path):
    grid = shared / f"data/opf/{name}.m"
    found = opf(tmp_path, grid, *flags)
    for bus in (max(found["prices"], key=found["prices"].get), min(found["prices"], key=found["prices"].get)):
        more, less = (opf(tmp_path, with_load(grid, tmp_path, bus, mw), *flags)["cost"] for mw in (0.5, -0.5))
        assert more - less == pytest.approx(found["prices"][bus], abs=0.02)


def test_a_full_line_by_hand(tmp_path):
    """Two thirds of bus 1's power and a third of bus 2's take the full line, so 60 and 180 MW make 100."""
    found = opf(tmp_path, triangle(tmp_path), "--hub", "2")
    assert found["generation"] == pytest.approx({"generator-1": 60, "generator-2": 180})
    assert found["prices"] == pytest.approx({"1": 10, "2": 30, "3": 50})
    assert found["energy"] == pytest.approx(dict.fromkeys("123", 30))
    assert found["tariffs"] == pytest.approx({"1": 20, "2": 0, "3": -20})
    (line,) = found["constraints"]
    assert (line["element"], line["shadow_price"]) == ("1-3-1", pytest.approx(60))
    assert line["parts"] == pytest.approx({"1": -20, "2": 0, "3": 20})


def test_the_loss_part_is_the_marginal_loss_at_the_hubs_price(tmp_path):
    def solved(load):
        return opf(tmp_path, case(tmp_path, [0, load], [(1, 0, 500)], [(1, 2, 0.1, 0)], linear(40)), "--ac")

    found, marginal = solved(200), solved(200.5)["lost_megawatts"] - solved(199.5)["lost_megawatts"]
    assert marginal > 0.03
    assert found["losses"] == pytest.approx({"1": 0, "2": 40 * marginal}, abs=1e-3)
    assert found["voltage"] == pytest.approx({"1": 0, "2": 0}, abs=1e-3)
    assert found["generation"]["generator-1"] == pytest.approx(200 + found["lost_megawatts"], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_random_grids_cost_what_one_lp_with_every_outage_does(seed, tmp_path):
    dice, count = random.Random(seed), 7
    pairs = [(n, n % count + 1) for n in range(1, count + 1)] + [(1, 4), (2, 6), (3, 7), (2, 5)]
    branches = [(a, b, dice.uniform(0.05, 0.3), dice.randint(40, 120)) for a, b in pairs]
    loads, prices = [dice.randint(0, 90) for _ in range(count)], [dice.uniform(-5, 80) for _ in range(count)]
    grid = case(tmp_path, loads, [(n + 1, 0, 300) for n in range(count)], branches, linear(*prices))
    (tmp_path / "outages.txt").write_text("\n".join(f"{a}-{b}-1" for a, b in pairs) + "\n1-2-1;2-6-1\n")
    rows, room = [], []
    for out in [(), *((n,) for n in range(len(pairs))), (0, 8)]:
        left = [branch for n, branch in enumerate(branches) if n not in out]
        factors = load_flow(left, np.eye(count))
        for sign in (1, -1):
            rows.append(sign * factors)
            room.append([own[3] for own in left] + sign * factors @ loads)
    best = linprog(prices, np.vstack(rows), np.concatenate(room), np.ones((1, count)), [sum(loads)], (0, 300))
    assert opf(tmp_path, grid, "--contingencies", tmp_path / "outages.txt")["cost"] == pytest.approx(
        best.fun, rel=1e-7
    )


def test_curved_costs_meet_where_their_slopes_are_equal(tmp_path):
    """0.03 x² = 2 (100 - x) + 1, as the first cost is a cubic."""
    grid = case(tmp_path, [100], [(1, 0, 100), (1, 0, "Inf")], [], ["2 0 0 4 0.01 0 0 7", "2 0 0 4 0 1 1 0"])
    grid.write_text(grid.read_text() + "mpc.branch = [];\n")
    x = (math.sqrt(4 + 0.12 * 201) - 2) / 0.06
    found = opf(tmp_path, grid)
    assert found["generation"]["generator-1"] == pytest.approx(x, abs=1e-4)
    assert found["prices"]["1"] == pytest.approx(0.03 * x**2, abs=1e-4)
    assert found["cost"] == pytest.approx(0.01 * x**3 + 7 + (100 - x) ** 2 + 100 - x)


@pytest.mark.parametrize("flags", [[], ["--ac"]])
def test_a_lossy_link_joins_two_islands(flags, tmp_path):
    lines = [(1, 2, 0.0001, 0), (3, 4, 0.0001, 0)]
    grid = case(
        tmp_path, [0, 0, 0, 95, 0], [(1, 0, 500), (4, 0, 500)], lines, linear(19, 90), [(3, 2, 200, 0.05)]
    )
    found = opf(tmp_path, grid, *flags, "--grid-out", tmp_path / "at.m")
    assert found["link_flows"] == pytest.approx({"dc-3-2-1": -100}, abs=0.01)
    assert found["prices"] == pytest.approx({"1": 19, "2": 19, "3": 20, "4": 20}, abs=0.01)
    assert "without a price" in " ".join(found["notes"])
    assert opf(tmp_path, tmp_path / "at.m", *flags)["cost"] == pytest.approx(found["cost"])


@pytest.mark.parametrize(
    ("load", "costs", "flags", "code", "cause"),
    [
        (1200, None, [], 1, "its load is 1,200.0 MW, and its generators give at most 1,000.0 MW"),
        (400, None, [], 1, "At best, 1-3-1 carries 133.33 MW of 100.00"),
        (
            240,
            None,
            ["--contingencies", "all"],
            1,
            "1-3-1 carries 240.00 MW of 100.00 after the outage of 2-3-1",
        ),
        (400, None, ["--ac"], 1, "the grid cannot be served"),
        (240, ["2 0 0 3 -0.1 10 0", "2 0 0 3 0 30 0"], [], 2, "generator-1: its cost is not convex"),
        (
            240,
            ["2 0 0 2 10 0 0 0 0 0", "1 0 0 3 0 0 100 3000 200 4000"],
            ["--ac"],
            2,
            "generator-2: its cost is not convex",
        ),
        (240, ["2 0 0 5 10 0", "2 0 0 2 30 0"], [], 2, "mpc.gencost, row 1"),
        (240, linear(10), [], 2, "1 rows for 2 generators"),
        (240, None, ["--hub", "9"], 2, "no node '9'"),
        (240, None, ["--ac", "--contingencies", "all"], 2, "intact grid only"),
    ],
)
def test_no_figure_but_the_cause(load, costs, flags, code, cause, tmp_path):
    ended, printed = command("opf", triangle(tmp_path, load, costs), "--out", tmp_path / "out.json", *flags)
    assert (ended, cause in printed, (tmp_path / "out.json").exists()) == (code, True, False), printed


def test_a_solver_that_does_not_converge_gives_no_figure(tmp_path, monkeypatch):
    solver = casadi.nlpsol
    monkeypatch.setattr(casadi, "nlpsol", lambda *given: solver(*given[:3], {"ipopt": {"max_iter": 2}}))
    code, printed = command("opf", triangle(tmp_path), "--ac", "--out", tmp_path / "out.json")
    assert (code, "did not converge" in printed, (tmp_path / "out.json").exists()) == (1, True, False)


def test_a_table_gives_the_costs_that_a_grid_lacks(tmp_path):
    grid = case(tmp_path, [0, 0, 240], [(1, 0, 500), (2, 0, 500)], TRIANGLE, [])
    assert "give a table with --costs" in command("opf", grid, "--out", tmp_path / "out.json")[1]
    (tmp_path / "costs.csv").write_text("Generator;Price (EUR/MWh);Max\ngenerator-1;10,0;40\n2;30,5;\n")
    assert opf(tmp_path, grid, "--costs", tmp_path / "costs.csv")["cost"] == pytest.approx(400 + 200 * 30.5)
    (tmp_path / "costs.csv").write_text("generator,price\n1,10\n7,30\n")
    assert (
        "row 3, column 1"
        in command("opf", grid, "--costs", tmp_path / "costs.csv", "--out", tmp_path / "o")[1]
    )


def test_a_grid_of_another_format_comes_out_in_our_own(pypowsybl, tmp_path):
    import subprocess
    import sys

    save = (
        "import sys, pypowsybl as p; p.network.create_eurostag_tutorial_example1_network().save(sys.argv[1])"
    )
    subprocess.run([sys.executable, "-c", save, tmp_path / "grid.xiidm"], check=True)
    (tmp_path / "costs.csv").write_text("generator,price,min\nGEN,40,0\nGEN2,20,0\n")
    flags = "--costs", tmp_path / "costs.csv"
    found = opf(tmp_path, tmp_path / "grid.xiidm", *flags, "--grid-out", tmp_path / "at.json")
    assert found["generation"] == pytest.approx({"GEN": 0, "GEN2": 600})
    assert opf(tmp_path, tmp_path / "at.json", *flags)["flows"] == found["flows"]


def test_the_dispatch_feeds_the_compensation_for_transit_and_its_losses(tmp_path):
    """100 MW pass through zone 2, whose line of 0.02 pu loses 2 MW, and whose two ties lose 1 MW each."""
    lines = [(1, 2, 0.1, 0), (2, 3, 0.2, 0), (3, 4, 0.1, 0)]
    grid = case(tmp_path, [0, 0, 0, 100], [(1, 0, 500), (4, 0, 500)], lines, linear(10, 30))
    opf(tmp_path, grid, "--grid-out", tmp_path / "at.m")
    (tmp_path / "zones.csv").write_text("node,bidding_zone\n1,A\n2,B\n3,B\n4,C\n")
    (tmp_path / "km.csv").write_text("from_bus,to_bus,km\n1,2,10\n2,3,10\n3,4,10\n")
    flags = "--zones", tmp_path / "zones.csv", "--lengths", tmp_path / "km.csv", "--losses", 50
    found = written(tmp_path / "itc.json", "itc", tmp_path / "at.m", *flags)
    assert found["losses"] == pytest.approx({"A": 0, "B": 3, "C": 0})
    assert found["net"] == pytest.approx({"A": -75.5, "B": 151, "C": -75.5})
