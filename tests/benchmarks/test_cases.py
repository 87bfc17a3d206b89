"""The benchmark's cases are those that its listed figures were found for."""

import json
import subprocess
import sys

import pytest

from benchmarks import make_case
from benchmarks.clearing.bench import HERE, Bench
from benchmarks.clearing.recipes import Recipe, identical_blocks
from benchmarks.processes import CommandFailed


@pytest.mark.parametrize(
    "flags",
    [
        "--size small --seed 3 --sloped 0.5",
        "--size small --today",
        "--size medium --seed 6 --plants",
        "--size tiny --plain-blocks",
    ],
)
def test_the_generator_writes_the_referee_s_bytes(referee, flags):
    ours = subprocess.check_output([sys.executable, make_case.__file__, *flags.split()], text=True)
    same = ours == referee("make_case", *flags.split())  # A diff of megabytes would take minutes.
    assert same


def test_the_listed_figures_and_the_identical_blocks_are_the_referee_s(shared):
    ours, theirs = (
        json.loads(p.read_text()) for p in (HERE / "listed.json", shared / "cases/benchmarks.json")
    )
    assert ours | {"why": ""} == theirs | {"why": ""}
    assert identical_blocks() == json.loads((shared / "cases/hard/identical-blocks.json").read_text())


def test_a_baseline_is_kept_and_its_reuse_is_said(tmp_path, capsys):
    bench, recipe = Bench(tmp_path, make_case.__file__, None, 1, tmp_path / "kept"), Recipe("tiny")
    first, _ = bench.baseline(recipe)
    assert (first.solver_seconds > 0, capsys.readouterr().out) == (True, "")
    assert bench.baseline(recipe)[0] == first
    assert "is reused" in capsys.readouterr().out
    (tmp_path / "kept/tiny-1.json").write_text("{")
    with pytest.raises(CommandFailed, match="not an answer"):
        bench.baseline(recipe)
