"""Cases whose answers others have stated: one for each market rule, and real market days."""

import json
import subprocess
import sys

import pytest
from markets import ROOT, SHARED

import fmc


def names(folder):
    return sorted(path.name.removesuffix(".expected.json") for path in folder.glob("*.expected.json"))


OWN = ROOT / "tests" / "cases"
THROUGH_PROCESSES = [
    "auction/two-exchanges",
    "real/italy-2025-04-01",
    "real/core-2022-07-19T05Z",
    "iberia/omie-2025-06-21",
]
KINDS = ("rules", "auction", "real", "iberia")
ALL_SHARED = {f"{kind}/{name}" for kind in KINDS for name in names(SHARED / "cases" / kind)}


def figures(value, path=()):
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from figures(part, (*path, key))
    elif value is not None:
        yield path, value


@pytest.mark.parametrize("name", names(OWN))
def test_a_rule_case_gives_its_stated_figures(name):
    case = fmc.read_case(OWN / f"{name}.json")
    result = fmc.clear(case, in_process=True)
    assert fmc.verify(case, result) == []
    expected = json.loads((OWN / f"{name}.expected.json").read_text())
    why, tolerances = expected.pop("why"), expected.pop("tolerance", {})
    found = dict(figures(result.model_dump()))
    assert expected
    for path, figure in figures(expected):
        tolerance = 1e-4 if "block_orders" in path else tolerances.get(path[0], 0.011)
        value = found.get(path, 0.0) if path[0] in ("accepted", "price_difference_bids") else found[path]
        assert value == pytest.approx(figure, abs=tolerance), f"{path}: {why}"


@pytest.mark.parametrize("name", sorted(ALL_SHARED.union(THROUGH_PROCESSES)))
def test_the_referee_accepts_the_result(name, shared, referee, tmp_path):
    case, out = shared / "cases" / f"{name}.json", tmp_path / "result.json"
    if name in THROUGH_PROCESSES:
        command = [sys.executable, "-m", "fmc", "clear", case, "--out", out]
        subprocess.run(command, check=True, timeout=300)
    else:
        out.write_text(fmc.clear(case, in_process=True).model_dump_json())
    referee("check", case, out)
    referee("expect", shared / "cases" / f"{name}.expected.json", out)
    assert fmc.verify(fmc.read_case(case), fmc.read_result(out)) == []
