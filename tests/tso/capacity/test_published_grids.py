"""`fmc capacity` on public grids, against the figures that PowSyBl states and computes."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from deployment import command, written

from fmc_tso.capacity import least_margin, minimum_adjustment, remaining_margin

EVERY_ROW = ("--no-presolve", "--threshold", 0, "--min-ram", 0, "--periods", 1)
COMPARED = [
    "cgmes/CGMES_Full.zip",
    "entsoe/19700101_0000_FO4_UX1.uct",
    "entsoe/NETWORK_LOOP_FLOW_WITH_COUNTRIES.uct",
    "entsoe/TestCase16NodesWithHvdc.xiidm",
    "entsoe/testCase.xiidm",
    "openrao/3nodes.uct",
    "openrao/TestCase12Nodes.uct",
    "pypowsybl/NETWORK_PST_FLOW_WITH_COUNTRIES.uct",
    "pypowsybl/simple-eu-xnode.uct",
    "pypowsybl/simple-eu.uct",
]


@pytest.fixture(scope="module")
def grids(shared, pypowsybl):
    return shared / "data" / "grids"


@pytest.fixture(scope="module")
def expected(grids):
    return json.loads((grids / "expected.json").read_text())


@pytest.fixture(scope="module")
def rows(grids, tmp_path_factory):
    """The direct rows of a grid, by element and contingency."""
    out, known = tmp_path_factory.mktemp("grids") / "case.json", {}

    def find(grid, *glsk):
        if (grid, glsk) not in known:
            keys = [word for file in glsk for word in ("--glsk", grids / file)]
            found = written(out, "capacity", grids / grid, *EVERY_ROW, *keys)["network"]["regions"][0]
            direct = [row for row in found["constraints"] if row["direction"] == "direct"]
            known[grid, glsk] = {(row["element"], row.get("contingency")): row for row in direct}
        return known[grid, glsk]

    return find


@pytest.fixture(scope="module")
def powsybl(grids):
    script = Path(__file__).with_name("powsybl_sensitivities.py")
    done = subprocess.run([sys.executable, script, *COMPARED], cwd=grids, capture_output=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def between(row, source, sink):
    return row["ptdf"][source] - row["ptdf"][sink]


@pytest.mark.parametrize("glsk", [(), ("openrao/GlskBE.xml", "openrao/GlskDE.xml", "openrao/GlskFR.xml")])
def test_three_nodes(rows, expected, glsk):
    stated = expected["openrao_3nodes"]
    found, outages = rows(stated["network"], *glsk), stated["contingencies"]
    for element, state, zone, ptdf in stated["ptdf_zone_to_DE"]:
        assert between(found[element, outages.get(state)], zone, "DE") == pytest.approx(
            ptdf, abs=stated["tol_ptdf"]
        )
    for element, state, flow in stated["flow_mw"]:
        assert found[element, outages.get(state)]["fref"] == pytest.approx(flow, abs=stated["tol_mw"])


def test_sums_of_ptdfs(rows, expected):
    stated = expected["openrao_12nodes_abs_ptdf_sum"]
    for element, total in stated["values"].items():
        row = rows(stated["network"], stated["glsk"])[element, None]
        found = sum(abs(between(row, *border.split("-"))) for border in stated["borders"])
        assert found == pytest.approx(total, abs=stated["tol"])


@pytest.mark.parametrize("name", ["proportional", "n1", "lsk"])
def test_flows_without_exchanges(rows, expected, name):
    stated = expected[f"openrao_12nodes_f0_{name}"]
    found = rows(stated["network"], stated["glsk"])
    for element, state, f0 in stated["values_mw"]:
        assert found[element, stated["contingencies"].get(state)]["f0"] == pytest.approx(
            f0, abs=stated["tol_mw"]
        )


def test_phase_shifters(rows, expected):
    stated = expected["pypowsybl_simple_eu"]
    for element, flow in stated["reference_flow_mw"].items():
        row = rows(stated["network"])[element, None]
        assert row["fref"] == pytest.approx(flow, abs=stated["tol_mw"])
        assert row["fmax"] == pytest.approx(3**0.5 * 380 * 5)
        for zone in ("DE", "BE"):
            ptdf = stated[f"ptdf_FR_to_{zone}"][element]
            assert between(row, "FR", zone) == pytest.approx(ptdf, abs=stated["tol_ptdf"])


@pytest.mark.parametrize("grid", COMPARED)
def test_ptdfs_agree_with_pypowsybl(rows, powsybl, grid):
    compared = 0
    for (element, outage), row in rows(grid).items():
        if theirs := powsybl[grid].get(outage or "", {}).get("ptdf", {}).get(element):
            first, *others = theirs
            for zone in others:
                assert between(row, zone, first) == pytest.approx(theirs[zone] - theirs[first], abs=1e-6), row
            compared += 1
        else:  # pypowsybl does not count a winding or an unpaired X-node's line among its branches.
            assert "winding" in f"{element} {outage}" or "X" in element
    assert compared


@pytest.mark.parametrize("grid", ["entsoe/19700101_0000_FO4_UX1.uct", "entsoe/TestCase16NodesWithHvdc.xiidm"])
def test_flows_agree_with_pypowsybl(rows, powsybl, grid):
    theirs = powsybl[grid][""]["flow"]
    ours = {element: row["fref"] for (element, outage), row in rows(grid).items() if not outage}
    assert len(common := ours.keys() & theirs.keys()) > 20
    assert {name: ours[name] for name in common} == pytest.approx(
        {name: theirs[name] for name in common}, abs=1e-3
    )


@pytest.mark.slow
def test_the_other_grids_load(grids, tmp_path):
    files = [*grids.glob("p*/*.m"), grids / "cgmes/CGMES_Partial.zip", *grids.glob("cgmes/Micro*")]
    assert len(files) == 9
    for file in files:
        assert written(tmp_path / "case.json", "capacity", file, "--contingencies", "none")["zones"]


def test_a_key_names_its_unknown_nodes(grids, tmp_path):
    keys = grids / "entsoe/20160729_0000_GSK_allday_full.xml"
    code, printed = command("capacity", grids / COMPARED[-1], "--glsk", keys, "--out", tmp_path / "case.json")
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert "'IJ71F5XG'" in printed


def test_cim_keys_shift_the_listed_generators_alone(rows):
    # On a border of the four countries' ring, FFR1 and FFR3 stand for France in the ratio of their output.
    default, listed = (
        rows("entsoe/testCase.xiidm", *keys) for keys in ((), ("entsoe/GlskB42ExplicitIIDM.xml",))
    )
    border = "FFR2AA1  DDE3AA1  1", None
    assert between(listed[border], "FR", "DE") < between(default[border], "FR", "DE") - 0.01
    assert between(listed[border], "BE", "DE") == pytest.approx(between(default[border], "BE", "DE"))


def test_the_margin_formula_gives_the_published_margins(shared):
    with (shared / "data/domains/core-2024-08-29-ram-terms.csv").open() as file:
        published = list(csv.DictReader(file))
    for row in published:
        terms = ("fmax", "frm", "fcore", "fuaf", "cva", "iva", "fltn", "ltaMargin", "minRamFactor")
        fmax, frm, f0, fuaf, cva, iva, fltn, lta, factor = (np.array([float(row[term])]) for term in terms)
        amr = minimum_adjustment(fmax, frm, f0, fuaf, factor[0] / 100)
        assert remaining_margin(fmax, frm, f0, amr, cva + iva) - fltn + lta == float(row["ram"])
        target = least_margin(fmax, fuaf, factor[0] / 100) / fmax
        assert target == pytest.approx(float(row["minRamTarget"]), abs=0.002)
    assert len(published) == 11


def test_lines_whose_limits_are_in_no_selected_set_are_monitored(rows):
    tie = "b18cd1aa-7808-49b9-a7cf-605eaf07b006 + e8acf6b6-99cb-45ad-b8dc-16c7866a4ddc"
    assert 0 < rows("cgmes/CGMES_Full.zip")[tie, None]["fmax"] <= 3**0.5 * 400 * 0.5 + 1e-6
