"""A grid's files are read whole: each statement and element is used, named as left out, or refused."""

import gzip
import io
import json
import math
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from deployment import command
from grids import matpower, triangle
from scipy.io import savemat

from fmc_lib.files import Source
from fmc_lib.files.grids import read_grid, with_shift_keys, with_zones
from fmc_schemas import InvalidInput

INPUTS = Path(__file__).parent / "inputs"
INTACT = ("--contingencies", "none", "--no-presolve", "--threshold", 0)


@pytest.fixture
def capacity(tmp_path):
    """The rows, or None. Text among the arguments that holds a line end becomes a file."""

    def run(*arguments):
        given = list(arguments)
        for n, content in enumerate(arguments):
            if isinstance(content, bytes) or "\n" in str(content):
                given[n] = tmp_path / f"file-{n}"
                given[n].write_bytes(content if isinstance(content, bytes) else content.encode())
        code, run.printed = command("capacity", *INTACT, *given, "--out", tmp_path / "out.json")
        if code:
            assert code == 2, run.printed
            return None
        run.case = json.loads((tmp_path / "out.json").read_text())
        return {row["id"]: row for region in run.case["network"]["regions"] for row in region["constraints"]}

    return run


def text(name):
    return (INPUTS / name).read_text()


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture(scope="module")
def ucte(pypowsybl):
    names = ("glsk-kinds", "glsk-x-node", "glsk-node-switched-off")
    return {name: with_zones(read_grid(Source("grid", text(f"{name}/grid.uct").encode()))) for name in names}


def shares(grid, document, zone):
    """By node, for each of the zone's keys in turn; and the notes."""
    keyed = with_shift_keys(grid, Source("keys", document.encode()))
    own = [key.shares for key in keyed.shift_keys if key.zone == zone]
    return [{grid.nodes[n].id[:6]: round(s, 9) for n, s in key.items() if s} for key in own], "\n".join(
        keyed.notes
    )


@pytest.mark.parametrize("name", ["scale_load", "subset", "same_line", "loop"])
def test_code_that_changes_a_case_is_refused_by_line(capacity, name):
    assert capacity(INPUTS / f"matpower-code/{name}.m") is None
    assert "line 18: " in capacity.printed


@pytest.mark.parametrize(
    "code",
    [
        "mpc.baseMVA = base();",
        "[mpc, ok] = deal(other, 1);",
        "mpc.gen = [1 1 0 0 0 1 100 1 9 0] * 2;",
        "mpc.gen = [1 1 0 0 0 1 100 1 9 0]';",
        "mpc.branch(2, :) = [];",
        "tweak_the_case",
        "eval('mpc.bus(1, 3) = 5');",
        "load other.mat",
        "if nargin, mpc.baseMVA = 50; end",
        "if nargin mpc.baseMVA = 50; end",
        "if nargin, return; end",
        "if 0, else mpc.bus(1, 3) = 5; end",
        "on = 0; if nargin, on = 1; end; if on, mpc.bus(1, 3) = 5; end",
        "on = 0; on(1) = 1; if on, mpc.bus(1, 3) = 5; end",
        "disp('100%'); mpc.bus(1, 3) = 5;",
        "on = 0; for k = 1:2, if on, mpc.bus(1, 3) = 5; end; on = 1; end",
        "if 0",
    ],
)
def test_other_such_code_is_refused_too(capacity, code):
    assert capacity(triangle() + code) is None
    assert "line 20: " in capacity.printed


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("mpc.storage = [1 2 3];", "'mpc.storage'"),
        ("mpc.bus_name = {'a; ]'; 'it''s %'};", "'mpc.bus_name'"),
        ("mpc.gencost(:, 5) = 0;", "'mpc.gencost'"),
        ("old.branch = [1 2 0 9 0 1 0 0 0 0 1];", "'old.branch'"),
        ("n = 2; if n > 2 || ~n, mpc = f(mpc); elseif n == 2, else, mpc = g(mpc); end", "line 20"),
        ("return\nmpc.baseMVA = 1;", "line 21"),
        ("function mpc = other\nmpc.baseMVA = 1;", "line 21"),
        ("runpf(mpc);", "line 20"),
    ],
)
def test_code_that_changes_nothing_is_named(capacity, code, named):
    assert capacity(triangle()) == capacity(triangle() + code)
    assert named in capacity.printed


def test_a_branch_that_never_runs_a_fraction_and_inf(capacity):
    assert capacity(INPUTS / "matpower-code/input.m")["1-2-1 direct"]["fref"] == pytest.approx(40)
    assert "line 9" in capacity.printed
    assert capacity(INPUTS / "matpower-code/dc_inf.m")
    assert capacity.case["network"]["links"][0]["capacity_backward"] == 100_000
    assert "endless capacity" in capacity.printed
    third = triangle().replace("= 100;", "= 50/3;").replace("1 2 0 0.1", "1 2 0 1/5")
    assert [b.reactance for b in read_grid(Source("", third.encode())).branches] == pytest.approx(
        [1.2, 0.6, 0.6]
    )


def test_a_case_in_its_other_forms(capacity):
    bus = [[n, 1, load, 0, 0, 0, n, 1, 0, 400, 1, 1.1, 0.9] for n, load in ((1, 0), (2, 70))]
    case = {"bus": bus, "gen": [[1, 70, 0, 0, 0, 1, 100, 1, 99, 0]], "baseMVA": 100}
    savemat(binary := io.BytesIO(), {"mpc": case | {"branch": [[1, 2, 0, 0.1, 0, 90, 0, 0, 0, 0, 1]]}})
    plain = matpower([(1, 70, 0), (2, 0, 70)], [(1, 2, 0.1, 90)])
    first = plain.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch]")
    for form in (first, binary.getvalue(), gzip.compress(plain.encode()), zipped(a=plain, readme="Hello")):
        row = capacity(form)["1-2-1 direct"]
        assert (row["fref"], row["fmax"]) == pytest.approx((70, 90))
    assert "not grids: 'readme'" in capacity.printed
    assert capacity(zipped(a=plain, b=plain)) is None
    assert "several grids" in capacity.printed


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cse-z05", [{"FBBBBB": 1}]),
        ("cse-lsk", [{"FBBBBB": 1}]),
        ("cse-factors-3-1", [{"FAAAAA": 0.75, "FBBBBB": 0.25}]),
        ("cim-no-curvetype", [{"FAAAAA": 1}, {"FBBBBB": 1}]),
    ],
)
def test_kinds_of_key(ucte, name, expected):
    assert shares(ucte["glsk-kinds"], text(f"glsk-kinds/{name}.xml"), "FR")[0] == expected


def test_a_point_without_a_curve_type_lasts_until_the_next(ucte):
    keys = with_shift_keys(ucte["glsk-kinds"], Source("", text("glsk-kinds/cim-no-curvetype.xml").encode()))
    assert [(key.end - key.start).seconds / 3600 for key in keys.shift_keys] == [8, 16]


@pytest.mark.parametrize(
    ("name", "before", "member"),
    [
        ("glsk-kinds/cse-lsk.xml", "</PropLSKBlock>", "Node"),
        ("glsk-kinds/cim-no-curvetype.xml", "</SKBlock_TimeSeries>", "RegisteredResource"),
        ("glsk-x-node/input.xml", "</ManualGSK_Block>", "NodeName"),
    ],
)
def test_an_unknown_part_of_a_key_is_named_or_refused(ucte, name, before, member):
    grid = ucte[name.split("/")[0]]
    assert "/Ceiling'" in shares(grid, text(name).replace(before, '<Ceiling v="5"/>' + before), "")[1]
    with pytest.raises(InvalidInput, match="Spare holds nodes"):
        shares(grid, text(name).replace(before, f"<Spare><{member}/></Spare>{before}"), "")


def test_keys_in_an_order_are_refused(ucte):
    ordered = text("glsk-kinds/cse-factors-3-1.xml").replace("<Factor", "<Order>1</Order><Factor")
    with pytest.raises(InvalidInput, match="Order"):
        shares(ucte["glsk-kinds"], ordered, "FR")


def test_a_node_that_is_off_is_left_out(ucte):
    found, notes = shares(ucte["glsk-node-switched-off"], text("glsk-node-switched-off/input.xml"), "BE")
    assert found == [{"BAAAAA": 0.75, "BBBBBB": 0.25}]
    assert "switched off: 'BCCCCC1'" in notes


def test_an_x_node_gives_its_weight_to_its_node(ucte):
    document = text("glsk-x-node/input.xml").replace("BCCCCC1 ", "XAA_AA1A").replace("10YBE----------2", "be")
    assert shares(ucte["glsk-x-node"], document, "BE")[0] == [{"BAAAAA": 0.8, "BBBBBB": 0.2}]
    with pytest.raises(InvalidInput, match="'XAA_AA1B' is not in zone 'BE'"):
        shares(ucte["glsk-x-node"], document.replace("XAA_AA1A", "XAA_AA1B"), "BE")


@pytest.mark.usefixtures("pypowsybl")
def test_the_x_node_of_a_tie_line_goes_to_the_end_in_the_zone():
    tied = text("glsk-x-node/grid.uct").replace("DAAAAA1  XAA_AA1B", "DAAAAA1  XAA_AA1A")
    grid = with_zones(read_grid(Source("", (tied + "##E\nBE DE   100.0\n").encode())))
    found, notes = shares(grid, text("glsk-x-node/input.xml").replace("BCCCCC1 ", "XAA_AA1A"), "BE")
    assert found == [{"BAAAAA": 0.8, "BBBBBB": 0.2}]
    for words in ("the blocks '##E'", "the load of 'XAA_AA1A'", "is no hub", "MW at 380 kV;"):
        assert words in notes


@pytest.mark.usefixtures("pypowsybl")
def test_areas_on_x_nodes_are_hubs_and_amperes_take_the_voltage(capacity):
    rows = capacity(
        INPUTS / "glsk-x-node/grid.uct", "--glsk", INPUTS / "glsk-x-node/input.xml", "--voltage", 400
    )
    assert [zone["id"] for zone in capacity.case["zones"] if zone.get("virtual")] == ["ALBE", "ALDE"]
    assert [(link["from"], link["to"]) for link in capacity.case["network"]["links"]] == [("ALBE", "ALDE")]
    row = rows["BAAAAA1  DAAAAA1  1 direct"]
    to_germany = {hub: ptdf - row["ptdf"]["DE"] for hub, ptdf in row["ptdf"].items()}
    assert to_germany == pytest.approx({"BE": 0.6 * 2 / 3 + 0.4 / 3, "DE": 0, "ALBE": 2 / 3, "ALDE": 0})
    # With every hub at 0, Belgium's 200 MW of surplus are taken back by its key: 280 at A and -280 at B.
    assert (row["fref"], row["f0"], row["fuaf"]) == pytest.approx((200 / 3, 280 / 3, 0), abs=1e-6)
    assert row["fmax"] == pytest.approx(math.sqrt(3) * 400 * 2)
    assert "MW at 400 kV (for 380)" in capacity.printed


@pytest.mark.usefixtures("pypowsybl")
def test_a_detailed_dc_link_and_an_extension_are_named(shared):
    unknown = '<iidm:extension id="GEN-FR"><q:quirk xmlns:q="urn:q"/></iidm:extension></iidm:network>'
    grid = (shared / "faults/lcc-dropped/detailed-lcc.xiidm").read_text().rpartition("</iidm:network>")[0]
    notes = "\n".join(read_grid(Source("", (grid + unknown).encode())).notes)
    for words in ("lack its power: each line commutated converter, 'LccFrNeg'", "'dcLine1'", "'quirk'"):
        assert words in notes


PSSE = (
    """0, 100.0, 33, 0, 0, 50.0 / three buses


1,'A', 400.0,3,1,7,1,1.0,0.0
2,'B', 400.0,2,2,7,1,1.0,0.0
3,'C', 400.0,1,2,8,1,1.0,0.0
0 / END OF BUS DATA
3,'1',1,2,8,300.0,0.0,0.0,0.0,0.0,0.0,1,1
0 / END OF LOAD DATA
3,'1',1,0.0,19.0
0 / END OF FIXED SHUNT DATA
1,'1',200.0,0.0,99.0,-99.0,1.0,0,100.0,0.0,1.0,0.0,0.0,1.0,1,100.0,500.0,0.0,1,1.0
2,'1',100.0,0.0,99.0,-99.0,1.0,0,100.0,0.0,1.0,0.0,0.0,1.0,1,100.0,500.0,0.0,1,1.0
0 / END OF GENERATOR DATA
1,2,'1',0.0,0.1,0.0,400.0,0.0,0.0,0.0,0.0,0.0,0.0,1,1,0.0,1,1.0
1,3,'1',0.0,0.1,0.0,450.0,0.0,0.0,0.0,0.0,0.0,0.0,1,1,0.0,1,1.0
2,3,'1',0.0,0.1,0.0,400.0,0.0,0.0,0.0,0.0,0.0,0.0,1,1,0.0,1,1.0
"""
    + "0\n" * 9
    + "1,2,'A',50.0\n"
    + "0\n" * 6
    + "Q\n"
)


@pytest.mark.usefixtures("pypowsybl")
def test_a_zipped_psse_file(capacity):
    row = capacity(zipped(grid=PSSE), "--voltage", 380)["L-1-3-1 direct"]
    assert (row["fmax"], row["fref"], row["ptdf"]["1"] - row["ptdf"]["2"]) == pytest.approx(
        (450, 500 / 3, 1 / 3)
    )
    for words in ("'inter-area transfers'", "shunt compensator", "--voltage 380 is not used"):
        assert words in capacity.printed


@pytest.mark.usefixtures("pypowsybl")
def test_a_powerfactory_file_with_an_unknown_table():
    tables = {
        "General;ID(a:40);Descr(a:40);Val(a:40)": "1;Version;5.0",
        "ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)": "2;Net;;50",
        "ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r)": "3;A;2;0;400\n4;B;2;0;400",
        "TypLne;ID(a:40);loc_name(a:40);uline(r);sline(r);rline(r);xline(r);bline(r)": "5;T;400;1;0;0.25;0",
        "ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r)": "6;L;2;5;64",
        "StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_bus(i);obj_id(p)": "7;a;3;0;6\n8;b;4;1;6",
        "ElmXyz;ID(a:40);loc_name(a:40);fold_id(p)": "9;Q;2",
    }
    grid = read_grid(Source("", "".join(f"$${head}\n{rows}\n" for head, rows in tables.items()).encode()))
    assert grid.branches[0].reactance == pytest.approx(0.25 * 64 * 100 / 400**2)
    assert "the tables 'ElmXyz'" in grid.notes[0]


def test_iidm_as_json_and_binary(ucte, tmp_path):
    save = "import sys, pypowsybl; n = pypowsybl.network.load(sys.argv[1])\n"
    save += "n.save('g', 'JIIDM'); n.save('g', 'BIIDM')"
    subprocess.run([sys.executable, "-c", save, INPUTS / "glsk-kinds/grid.uct"], cwd=tmp_path, check=True)
    for name in ("g.jiidm", "g.biidm"):
        assert read_grid(Source("", (tmp_path / name).read_bytes())).branches == ucte["glsk-kinds"].branches


def test_a_zone_map_has_one_name_for_a_zone_and_accounts_for_its_columns(capacity):
    assert capacity(triangle(), "--zones", "area,bidding_zone,colour\n1,North,red\n2,NORTH,blue\n")
    assert [zone["id"] for zone in capacity.case["zones"]] == ["3", "North"]
    assert "columns 'colour'" in capacity.printed
    dated = "area,bidding_zone,valid until\n1,North,2020-01-01\n"
    assert capacity(triangle(), "--zones", dated) is None
    assert "--column ignore='valid until'" in capacity.printed
    assert capacity(triangle(), "--zones", dated, "--column", "ignore=valid until")


@pytest.mark.parametrize(
    ("listing", "read", "named"),
    [
        ("contingency,element,colour\na,1-2-1,red\n", True, "columns 'colour'"),
        ("contingency,element,active\na,1-2-1,no\n", False, "'active'"),
        ("contingency,element,element 2\na,1-2-1,2-3-1\n", False, "'element 2'"),
        ('[{"id": "a", "elements": ["1-2-1"], "colour": 1}]\n', False, "colour"),
        ("1-2-1\ncolour\n", False, "'colour'"),
    ],
)
def test_a_list_of_outages_with_something_unknown(capacity, listing, read, named):
    assert bool(capacity(triangle(), "--contingencies", listing)) == read
    assert named in capacity.printed


def test_lengths_have_units_and_account_for_their_columns(tmp_path):
    def used(table):
        (tmp_path / "grid.m").write_text(triangle())
        (tmp_path / "km.csv").write_text(table)
        out = tmp_path / "out.json"
        code, used.printed = command(
            "itc", tmp_path / "grid.m", "--lengths", tmp_path / "km.csv", "--out", out
        )
        return None if code else json.loads(out.read_text())["with_transit"]["1"]

    # Zone 1 sends 300 MW over lines of 2 km.
    assert used("from,to,length (m),colour\n1,2,2000,red\n2,3,2000,\n1,3,2000,\n") == pytest.approx(600)
    assert "columns 'colour'" in used.printed
    assert used("from,to,length (ft)\n1,2,2\n2,3,2\n1,3,2\n") is None
    assert "'ft'" in used.printed
