"""`fmc itc`"""

import json

import pytest
from deployment import command, saved, written
from grids import matpower
from markets import ROOT, buy, cleared, market, region, sell


@pytest.mark.parametrize("name", ["base", "bottleneck", "extra-line"])
def test_the_thesis_grids_and_their_row_in_the_docs(name, shared, tmp_path):
    folder = shared / "data" / "itc"
    found = written(tmp_path / "out.json", "itc", folder / f"{name}.m", "--lengths", folder / "lengths.csv")
    expected = json.loads((folder / f"{name}.expected.json").read_text())
    for field, tolerance in expected["tolerance"].items():
        assert found[field] == pytest.approx(expected[field], abs=tolerance)
    row = next(r for r in (ROOT / "docs/money.md").read_text().splitlines() if r.startswith(f"| {name} |"))
    assert [float(cell) for cell in row.split("|")[2:5:2]] == pytest.approx(
        [found["shares"][z] for z in "12"], abs=1e-6
    )


@pytest.fixture
def chain(tmp_path):
    """Zone 1 sends 100 MW into zone 2, which passes 60 on to zone 3. The lines are 10, 30 and 10 km."""
    lines = [(1, 2, 0.1, 500), (2, 3, 0.1, 500), (3, 4, 0.1, 500)]
    (tmp_path / "grid.m").write_text(matpower([(1, 100, 0), (2, 10, 0), (2, 0, 50), (3, 10, 70)], lines))
    (tmp_path / "other.m").write_text(matpower([(1, 100, 0), (2, 10, 0), (2, 0, 110), (3, 70, 70)], lines))
    (tmp_path / "km.csv").write_text("from_bus,to_bus,km\n1,2,10\n3,2,30\n3,4,10\n")
    return "itc", tmp_path / "grid.m", "--lengths", tmp_path / "km.csv"


def test_a_chain_by_hand_with_costs_and_another_grid(chain, tmp_path):
    (tmp_path / "costs.csv").write_text("zone;cost\n1;5\n2;4900\n3;5\n")
    flags = "--costs", tmp_path / "costs.csv", "--compare", tmp_path / "other.m"
    found = written(tmp_path / "out.json", *chain, *flags)
    assert (found["with_transit"]["2"], found["without_transit"]["2"]) == pytest.approx((4900, 400 + 1500))
    assert found["net"] == pytest.approx({"1": -1500, "2": 3000 - 600, "3": -900})
    assert found["change"]["shares"] == pytest.approx({"1": 0, "2": -3000, "3": 0})


def test_a_run_of_schedules_adds_up_its_periods(chain, tmp_path):
    """The grid's own snapshot, and then the same without any transit."""
    orders = {
        "1": [sell("a", 100, 10), sell("b", 40, 10, 2)],
        "2": [buy("a", 40, 90), buy("b", 40, 90, 2)],
        "3": [buy("a", 60, 90)],
    }
    case = market(orders, regions=[region("123")], periods=2)
    (tmp_path / "result.json").write_text(cleared(case).model_dump_json())
    found = written(
        tmp_path / "out.json", *chain, "--schedules", saved(tmp_path, case), tmp_path / "result.json"
    )
    assert found["shares"]["2"] == pytest.approx(1 - (1900 + 1900) / (4900 + 1900))


def test_a_branch_without_a_length_is_named(chain, tmp_path):
    (tmp_path / "km.csv").write_text("from_bus,to_bus,km\n1,2,10\n3,4,10\n")
    code, printed = command(*chain, "--out", tmp_path / "out.json")
    assert (code, "2-3-1" in printed, (tmp_path / "out.json").exists()) == (2, True, False)
