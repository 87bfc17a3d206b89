import json
import runpy

import pytest
from jsonschema import Draft202012Validator
from markets import ROOT, cleared, market, sell
from random_cases import random_case

FOLDER = ROOT / "schemas" / "json"


def validator(name):
    return Draft202012Validator(json.loads((FOLDER / f"{name}.schema.json").read_text()))


def test_the_files_are_current(tmp_path):
    runpy.run_path(str(ROOT / "schemas" / "generate.py"))["write_schemas"](tmp_path)
    fresh, stored = ({f.name: json.loads(f.read_text()) for f in d.iterdir()} for d in (tmp_path, FOLDER))
    assert stored == fresh, "run `make schemas`"


def test_cases_and_results_fit_their_schemas():
    for seed in range(10):
        validator("case").validate(random_case(seed))
    validator("result").validate(cleared(market({"A": [sell("s", 1, 1)]})).model_dump(mode="json"))


@pytest.mark.parametrize("change", [{"quantity": 0}, {"period": 0}, {"price": "1"}, {"colour": "red"}])
def test_the_schema_refuses_a_bad_order(change):
    assert not validator("case").is_valid(market({"A": [sell("s", 1, 1) | change]}))
