"""Presolve and the indicators, against scipy's solver and published vertices."""

import csv
import json

import numpy as np
import pytest
from deployment import saved
from limited import borders
from markets import link, market, region
from scipy.optimize import linprog

from fmc._cli import main
from fmc_lib.domain import presolve, with_long_term_use
from fmc_schemas import Network
from fmc_schemas.rights import LongTermUse


def furthest(direction, ptdf, ram):
    balance = {"A_eq": np.ones((1, len(direction))), "b_eq": [0]}
    return -linprog(-direction, A_ub=ptdf, b_ub=ram, bounds=(-1e6, 1e6), **balance).fun


def random_domain(seed):
    """With repeated, scaled, shifted and idle rows; every third is open, off-centre or flat."""
    rng = np.random.default_rng(seed)
    zones, count = rng.integers(2, 7), rng.integers(1, 25)
    ptdf, ram = rng.integers(-4, 5, (count, zones)) / 8, rng.integers(1, 6, count) * 100.0
    again = rng.integers(count, size=4)
    ptdf = np.vstack([ptdf, ptdf[again], 2 * ptdf[again] + 0.25, np.full(zones, 0.3)])
    ram = np.concatenate([ram, ram[again], 2 * ram[again], [10]])
    if seed % 3 == 0:
        ptdf, ram = np.vstack([ptdf, ptdf[0], -ptdf[0]]), np.append(ram, [0, 0])
    centre = rng.integers(-900, 900, zones) * (seed % 3 == 1)
    return ptdf, ram + (ptdf @ (centre - centre.mean())).round(9)


@pytest.mark.parametrize("seed", range(30))
def test_presolve_keeps_the_domain_and_no_needless_row(seed):
    ptdf, ram = random_domain(seed)
    keep = presolve(ptdf, ram)
    for row in range(len(ram)):
        others = keep & (np.arange(len(ram)) != row)
        assert (furthest(ptdf[row], ptdf[others], ram[others]) > ram[row] + 1e-5) == keep[row]


def test_an_empty_domain_keeps_its_rows():
    assert presolve(np.array([[1.0, 0], [-1, 0], [0.5, 0]]), np.array([-10.0, 5, 100])).all()


def indicators(tmp_path, case):
    assert main(["domain", str(saved(tmp_path, case)), "--out", str(tmp_path / "out.json")]) == 0
    return json.loads((tmp_path / "out.json").read_text())


def row(name, ram, **ptdf):
    return {"id": name, "ram": ram, "ptdf": ptdf}


def test_a_triangle_with_a_lossy_cable(tmp_path):
    rows = [
        row("ac", 300, A=0.6, B=0.3),
        row("ca", 150, A=-0.6, B=-0.3),
        row("b", 100, B=1),
        row("-b", 100, B=-1),
    ]
    case = market({zone: [] for zone in "ABCD"}, [link("A", "D", 50, loss=0.1)], [region("ABC", *rows)])
    found = indicators(tmp_path, case)
    assert found["max_net_positions"]["A"] == pytest.approx([(300 + 30) / 0.6 + 50])
    assert found["min_net_positions"]["D"] == pytest.approx([-45])
    assert found["max_exchanges"]["A>C"] == pytest.approx([500])
    assert found["max_exchanges"]["C>D"] == pytest.approx([50])
    ntc = {tuple(border.split(">")): values[0] for border, values in found["ntc"].items()}
    loads = [{b: max(0, r["ptdf"].get(b[0], 0) - r["ptdf"].get(b[1], 0)) for b in ntc} for r in rows]
    left = [r["ram"] - sum(load[b] * ntc[b] for b in ntc) for r, load in zip(rows, loads, strict=True)]
    assert min(left) > -1e-6
    assert all(any(load[b] and room < 1e-6 for load, room in zip(loads, left, strict=True)) for b in ntc)


def test_long_term_rights_widen_the_reach_and_an_open_side_is_null(tmp_path):
    grid = region("AB", row("ab", 100, A=1), lta=[{"from": "A", "to": "B", "capacity": 250}])
    found = indicators(tmp_path, market({"A": [], "B": []}, regions=[grid]))
    assert found["max_net_positions"] == {"A": [pytest.approx(250)], "B": [None]}


def test_levels_and_forced_flows_narrow_the_reach_and_ramps_do_not(tmp_path, capsys):
    grid = region("ABC", row("in", 400, A=-1), borders=borders("AB", "BC"))
    links = [link("A", "D", 100, capacity_backward=[-30, 100], loss=0.1)]
    limits = [
        {"id": "export", "zones": {"A": 1}, "max": 250, "ramp_up": 1, "initial": 0},
        {"id": "cable", "links": {"AD": 2}, "min": -80},
    ]
    found = indicators(tmp_path, market({z: [] for z in "ABCD"}, links, [grid], limits=limits, periods=2))
    assert found["max_net_positions"]["A"] == pytest.approx([250, 250])
    assert found["max_net_positions"]["D"] == pytest.approx([-27, 40])
    assert found["max_exchanges"]["A>B"] == [None, pytest.approx(250)]
    assert found["ntc"] == {"A>B": [220, 250], "B>A": [400, 400], "B>C": [None] * 2, "C>B": [None] * 2}
    assert "ramps are left out" in capsys.readouterr().err


def test_limits_and_forced_flows_bind_nominations_and_the_market_together():
    ramp = {"id": "ramp", "links": {"AB": 1}, "ramp_up": 100, "ramp_down": 100}
    limits = [ramp, ramp | {"id": "known", "initial": 7}, {"id": "in", "zones": {"B": 1}, "min": -200}]
    gross = Network(links=[link("A", "B", 300, capacity_forward=[-50, 300], tariff=2)], limits=limits)
    rights = [{"from": "A", "to": "B", "megawatts": [10, 40]}]
    net = with_long_term_use(gross, LongTermUse(allocated=rights, nominated=rights), 2)
    cable, (free, known, imports) = net.links[0], net.limits
    assert (cable.capacity_forward, cable.capacity_backward, cable.tariff) == ([-60, 260], [310, 340], 2)
    assert (free.ramp_up, free.ramp_down, imports.min) == ([100, 70], [100, 130], [-190, -160])
    assert (known.ramp_up, known.initial) == ([90, 70], 7)


def test_an_impossible_period_is_named(tmp_path, capsys):
    grid = region("AB", row("out", -10, A=1) | {"period": 2}, row("in", 5, A=-1))
    case = saved(tmp_path, market({"A": [], "B": []}, regions=[grid], periods=2))
    assert main(["domain", str(case), "--out", str(tmp_path / "out.json")]) == 2
    assert "period 2" in capsys.readouterr().err


def test_the_extremes_of_a_real_day(shared, referee, tmp_path):
    zones, source = ["BE", "DE", "FR", "NL"], shared / "data" / "domains" / "cwe-2016-08-06.csv"
    rows = [
        row(str(n), float(line["RAM"]), **{z: float(line[z]) for z in zones})
        | {"period": int(line["Period"])}
        for n, line in enumerate(csv.DictReader(source.read_text().splitlines(), delimiter=";"))
    ]
    indicators(tmp_path, market({zone: [] for zone in zones}, regions=[region(zones, *rows)], periods=24))
    referee("expect", source.with_suffix(".expected.json"), tmp_path / "out.json")
