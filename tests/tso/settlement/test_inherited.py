"""A ledger that the release booked, at a TSO that was never handed the result."""

import json
import shutil

from deployment import ROOT, call, served


def test_the_same_settlement_is_taken_again_and_another_is_refused(tmp_path):
    shutil.copytree(ROOT / "tests/stored/with-money", tmp_path, dirs_exist_ok=True)
    answers = json.loads((tmp_path / "answers.json").read_text())
    path, result = next(own for own in answers["coordinator"].items() if own[0].endswith("/result"))
    path = path.removesuffix("/result")
    other = result | {"congestion_income": result["congestion_income"] + 1}
    with served("tso", tmp_path) as tso:
        bodies = ({"result": other}, {"result": result}, None)
        refused, *taken = (call(tso, "POST", path + "/settlement", body) for body in bodies)
    assert refused.status_code == 409
    assert [own.json() for own in taken] == [answers["tso"][path + "/statement"]] * 2
