"""What gets installed where, and what a user is told when something is missing."""

import platform
import shutil
import subprocess
import sys
import tomllib

import pytest
from deployment import ROOT, command, fmc, saved, two_zones
from markets import cleared
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def planned(directory, target):
    command = ["make", "--dry-run", "--directory", directory, target]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_demo_installs_no_tools_and_the_tests_then_install_their_own(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    assert "pip install" in planned(tmp_path, "demo")
    assert "[dev]" not in planned(tmp_path, "demo")
    (tmp_path / ".venv").mkdir()
    subprocess.run(["make", "--touch", "--directory", tmp_path, "demo"], capture_output=True, check=True)
    assert "pip install" not in planned(tmp_path, "demo")
    assert "[dev]" in planned(tmp_path, "test")


def test_ci_pins_every_lower_bound():
    extras = [names for extra, names in PROJECT["optional-dependencies"].items() if extra != "dev"]
    stated = map(Requirement, set(PROJECT["dependencies"]).union(*extras))
    bounds = {f"{r.name}=={s.version}" for r in stated for s in r.specifier if s.operator == ">="}
    pinned = subprocess.check_output([sys.executable, ROOT / ".ci/lower_bounds.py"], text=True)
    assert set(pinned.split()) == bounds


@pytest.mark.parametrize(
    ("system", "machine", "built"),
    [("linux", "x86_64", True), ("linux", "aarch64", False), ("darwin", "arm64", True)],
)
def test_pypowsybl_is_asked_for_only_where_it_is_built(system, machine, built, monkeypatch, tmp_path):
    (requirement,) = map(Requirement, PROJECT["optional-dependencies"]["grid"])
    assert requirement.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == built
    if system == sys.platform:
        monkeypatch.setitem(sys.modules, "pypowsybl", None)
        monkeypatch.setattr(platform, "machine", lambda: machine)
        grid = ROOT / "tests/tso/capacity/inputs/glsk-kinds/grid.uct"
        code, printed = command("capacity", grid, "--out", tmp_path / "case.json")
        assert code == 2
        assert ("the extra 'grid'" if built else "not built for Linux on aarch64") in printed


def test_checking_the_optimum_warns_of_nothing(tmp_path):
    (tmp_path / "result.json").write_text(cleared(two_zones()).model_dump_json())
    done = fmc("verify", saved(tmp_path, two_zones()), tmp_path / "result.json", "--optimum")
    assert (done.returncode, done.stderr) == (0, "")
