"""`fmc capacity` on grids that can be worked out by hand, and on random ones beside a dense load flow."""

import json
from itertools import combinations

import numpy as np
import pytest
from deployment import command, saved, written
from grids import load_flow, matpower, triangle

INTACT = ("--contingencies", "none", "--no-presolve")


@pytest.fixture
def capacity(tmp_path):
    def run(grid, *flags, **rules):
        (tmp_path / "grid.m").write_bytes(grid if isinstance(grid, bytes) else grid.encode())
        options = ("--day", "2026-03-02", "--rules", saved(tmp_path, rules, "rules.json"), *flags)
        run.code, run.printed = command(
            "capacity", tmp_path / "grid.m", "--out", tmp_path / "out.json", *options
        )
        if run.code:
            assert not (tmp_path / "out.json").exists()
            return None
        run.case = json.loads((tmp_path / "out.json").read_text())
        (tmp_path / "out.json").unlink()
        rows = [row for region in run.case["network"]["regions"] for row in region["constraints"]]
        return {(row["id"], row["period"]) if "period" in row else row["id"]: row for row in rows}

    return run


def between(row, source, sink):
    return row["ptdf"][source] - row["ptdf"][sink]


def test_every_term_of_a_margin(capacity):
    cut = {"element": "1-3-1", "direction": "direct", "megawatts": 25, "reason": "storm"}
    nomination = {"from": "1", "to": "3", "megawatts": 30}
    rows = capacity(triangle(), *INTACT, "--frm", 0.4, cuts=[cut], nominations=[nomination])
    terms = {"fmax": 300, "frm": 120, "fref": 200, "f0": 0, "fuaf": 0, "amr": 30, "cut": 25, "fltn": 20}
    direct = rows["1-3-1 direct"]
    assert {term: direct[term] for term in terms} == pytest.approx(terms, abs=1e-6)
    assert (direct["ram"], direct["cut_reason"]) == (pytest.approx(300 - 120 + 30 - 25 - 20), "storm")
    assert rows["1-3-1 opposite"]["ram"] == pytest.approx(210 + 20)
    assert capacity(triangle(), *INTACT, "--frm", 0.4, "--min-ram", 0)["1-3-1 direct"][
        "ram"
    ] == pytest.approx(180)


def test_exchanges_outside_the_region_lower_the_minimum(capacity):
    # Zone 3 is outside. Its 200 MW from zone 1 and 100 MW from zone 2 load line 1-3 with 166.7 MW.
    row = capacity(triangle(), *INTACT, "--region", "1,2")["1-3-1 direct"]
    assert (row["fuaf"], row["f0"]) == pytest.approx((500 / 3, 500 / 3))
    assert (row["amr"], row["ram"]) == pytest.approx((0, 270 - 500 / 3))
    assert capacity(triangle(), *INTACT, "--region", "1,2", "--frm", 0.5)["1-3-1 direct"][
        "ram"
    ] == pytest.approx(60)


def test_only_sensitive_internal_elements_count(capacity):
    buses = [(1, 100, 0), (1, 0, 50), (2, 100, 150)]
    grid = matpower(buses, [(1, 2, 0.5, 100), (1, 3, 0.02, 100), (2, 3, 0.48, 100)])
    assert {row["element"] for row in capacity(grid, *INTACT).values()} == {"1-3-1", "2-3-1"}
    assert "1-2-1 direct" in capacity(grid, *INTACT, "--threshold", 0.01)


@pytest.mark.parametrize(("key", "share"), [("generation", 0.75), ("capacity", 1 / 3), ("flat", 0.5)])
def test_shift_keys(capacity, key, share):
    grid = matpower([(1, 300, 0), (1, 100, 0), (2, 100, 500)], [(1, 2, 0.1, 900), (2, 3, 0.1, 900)])
    assert between(capacity(grid, *INTACT, "--shift-key", key)["1-2-1 direct"], "1", "2") == pytest.approx(
        share
    )


def cim_keys(*hours):
    def block(kind, share, units):
        resources = "".join(
            f"<RegisteredResource><mRID>{name}</mRID><sK_ResourceCapacity.defaultCapacity>{factor}"
            "</sK_ResourceCapacity.defaultCapacity></RegisteredResource>"
            for name, factor in units.items()
        )
        return (
            f"<SKBlock_TimeSeries><businessType>B43</businessType><mktPSRType.psrType>{kind}</mktPSRType.psrType>"
            f"<quantity.quantity>{share}</quantity.quantity>{resources}</SKBlock_TimeSeries>"
        )

    points = "".join(
        f"<Point><position>{n}</position>{''.join(block(*part) for part in parts)}</Point>"
        for n, parts in enumerate(hours, 1)
    )
    return (
        "<GLSK_MarketDocument><TimeSeries><subject_Domain.mRID>1</subject_Domain.mRID><curveType>A03</curveType>"
        "<Period><timeInterval><start>2026-03-01T23:00Z</start><end>2026-03-02T23:00Z</end></timeInterval>"
        f"<resolution>PT60M</resolution>{points}</Period></TimeSeries></GLSK_MarketDocument>"
    )


def test_keys_from_a_file_change_by_the_hour_and_include_loads(capacity, tmp_path):
    grid = matpower([(1, 300, 0), (1, 100, 50), (2, 100, 450)], [(1, 2, 0.1, 900), (2, 3, 0.1, 900)])
    keys = tmp_path / "keys.xml"
    keys.write_text(
        cim_keys([("A04", 1, {"1": 1, "2": 9})], [("A04", 0.6, {"1": 5}), ("A05", 0.4, {"load-2": 1})])
    )
    rows = capacity(grid, *INTACT, "--glsk", keys)
    assert [between(rows["1-2-1 direct", p], "1", "2") for p in (1, 2, 24)] == pytest.approx([0.1, 0.6, 0.6])
    keys.write_text(cim_keys([("A04", 1, {"1": 1, "77": 9})]))
    assert capacity(grid, "--glsk", keys) is None
    assert "no node or unit '77'" in capacity.printed


def test_planned_outages_and_zone_limits_hold_in_their_periods(capacity):
    rows = capacity(
        triangle(),
        *INTACT,
        "--periods",
        2,
        planned_outages=[{"element": "1-2-1", "periods": [2]}],
        zone_limits=[{"zone": "3", "max_import": 250, "periods": [1]}],
    )
    assert [between(rows["1-3-1 direct", period], "1", "3") for period in (1, 2)] == pytest.approx([2 / 3, 1])
    limit = rows["3 import limit", 1]
    assert (limit["ram"], limit["ptdf"]) == (250, {"1": 0, "2": 0, "3": -1})
    assert not rows.keys() & {("3 import limit", 2), ("1-2-1 direct", 2)}


def test_a_dc_link_joins_two_grids_through_virtual_zones(capacity):
    buses = [(1, 300, 100), (2, 100, 250), (3, 100, 150)]
    rows = capacity(matpower(buses, [(1, 2, 0.1, 500)], [(2, 3, 50, 80)]), *INTACT)
    network = capacity.case["network"]
    assert [region["zones"] for region in network["regions"]] == [
        ["1", "2", "dc-2-3-1 @2"],
        ["3", "dc-2-3-1 @3"],
    ]
    assert network["links"][0]["capacity_backward"] == 80
    assert (rows["1-2-1 direct"]["fref"], rows["1-2-1 direct"]["f0"]) == pytest.approx((200, 0), abs=1e-6)
    assert between(rows["1-2-1 direct"], "1", "dc-2-3-1 @2") == pytest.approx(1)


def test_a_mapping_file_merges_areas(capacity, tmp_path):
    (tmp_path / "zones.csv").write_text(
        "Our zones\r\n\r\nArea;Bidding zone;TSO\r\n1;Øst;T\r\n2;Øst;\r\n", "utf-16"
    )
    rows = capacity(triangle(), *INTACT, "--zones", tmp_path / "zones.csv")
    assert between(rows["1-3-1 direct"], "Øst", "3") == pytest.approx(2 / 3 * 2 / 3 + 1 / 3 * 1 / 3)
    assert rows["1-3-1 direct"]["tso"] == "T"


def random_grid(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(6, 12))
    generation, load = random.uniform(10, 200, (2, size))
    load *= generation.sum() / load.sum()
    ends = [(n, int(random.integers(1, n))) for n in range(2, size + 1)]
    ends += [tuple(int(n) for n in random.choice(size, 2, replace=False) + 1) for _ in range(size // 2 + 2)]
    branches = [(a, b, random.uniform(0.02, 0.3), random.uniform(100, 400)) for a, b in ends]
    names = [f"{a}-{b}-{ends[: n + 1].count((a, b))}" for n, (a, b) in enumerate(ends)]
    return list(zip(np.arange(size) % 3 + 1, generation, load, strict=True)), dict(
        zip(names, branches, strict=True)
    )


@pytest.mark.parametrize("seed", range(8))
def test_outage_factors_equal_a_load_flow_without_the_branches(capacity, tmp_path, seed):
    buses, branches = random_grid(seed)
    outages = [*combinations(branches, 1), *list(combinations(branches, 2))[::7]]
    (tmp_path / "outages.txt").write_text("\n".join(map(", ".join, outages)))
    flags = ("--contingencies", tmp_path / "outages.txt", "--no-presolve", "--threshold", 0)
    rows = capacity(matpower(buses, branches.values()), *flags)
    area, generation, load = np.transpose(buses)
    one, two = (generation * (area == zone) / generation[area == zone].sum() for zone in (1, 2))
    for outage in outages:
        left, name = {k: branch for k, branch in branches.items() if k not in outage}, " + ".join(outage)
        ends = np.array([np.eye(len(buses))[a - 1] - np.eye(len(buses))[b - 1] for a, b, *_ in left.values()])
        found = {row["element"]: row for row in rows.values() if row.get("contingency") == name}
        if np.linalg.matrix_rank(ends) < len(buses) - 1:
            assert not found
            assert repr(name) in capacity.printed
            continue
        flows = load_flow(list(left.values()), np.transpose([one - two, generation - load]))
        ours = [(-between(found[element], "1", "2"), -found[element]["fref"]) for element in left]
        assert np.array(ours) == pytest.approx(flows, abs=1e-7)


def test_presolve_keeps_the_reach_of_a_large_domain(shared, tmp_path):
    # It has enough rows to be presolved in several steps.
    grid, reach = shared / "data/grids/pglib/pglib_opf_case73_ieee_rts.m", []
    for flags in ((), ("--no-presolve",)):
        case = written(tmp_path / "case.json", "capacity", grid, "--periods", 1, "--threshold", 0, *flags)
        found = written(tmp_path / "reach.json", "domain", tmp_path / "case.json")["max_exchanges"]
        reach.append(
            (len(case["network"]["regions"][0]["constraints"]), [found[key][0] for key in sorted(found)])
        )
    assert reach[0][0] < 20 < 20_000 < reach[1][0]
    assert reach[0][1] == pytest.approx(reach[1][1])


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("2 3 0 0.1", "2 9 0 0.1", "line 15: branch 2-9-1 names bus 9"),
        ("2 3 0 0.1", "2 3 0 abc", "line 15: mpc.branch, column 4: 'abc'"),
        ("2 3 0 0.1", "2 3 0 NaN", "'NaN'"),
        ("  3 1 400", "  2 1 400", "bus 2 is defined twice"),
        ("0 1;\n];\nmpc.dcline = [\n];", "0", "mpc.branch is not closed"),
        ("mpc.gen", "mpc.generators", "mpc.gen is missing"),
        ("mpc.dcline", "mpc.branch(:, 4) = 2;\nmpc.dcline", "changes the data"),
        ("1 3 0 0.1", "1 3 0 -0.2", "'1-3-1'"),
    ],
)
def test_a_broken_grid_is_refused_by_name(capacity, old, new, named):
    assert capacity(triangle().replace(old, new)) is None
    assert (capacity.code, named in capacity.printed) == (2, True), capacity.printed


def test_what_is_not_modelled_is_named(capacity):
    buses = [(1, 300, 0), (2, 0, 300), (1, 0, 40)]
    assert capacity(matpower(buses, [(1, 2, 0.1, 500), (1, 2, 0.1, 0)]))
    for words in ("zone '2' has no generation", "no limit: '1-2-2'", "the nodes '3' (-40.0 MW)"):
        assert words in capacity.printed


def test_a_cut_needs_its_reason(capacity):
    assert capacity(triangle(), cuts=[{"element": "1-3-1", "megawatts": 5}]) is None
    assert "cuts[0].reason" in capacity.printed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_grid_as_people_save_it(capacity, encoding):
    saved_form = (
        ("% Réseau [1]\n" + triangle()).replace(";\n", " % note\r\n").replace(" 0 0.1 ", ", 0, ...\n 0.1, ")
    )
    assert capacity(saved_form.encode(encoding)) == capacity(triangle())
