import os
import shutil
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from markets import ROOT, SHARED
from packaging.requirements import Requirement

import benchmarks.postgres


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party cases and the referee, beside the checkout. CI must have it."""
    if not (SHARED / "referee").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{SHARED} is missing")
    return SHARED


@pytest.fixture(scope="session")
def referee(shared):
    """`referee("check", case, result)` runs one of the referee's scripts, which must pass, for its output."""

    def run(script, *arguments):
        command = [sys.executable, Path(shared, "referee", f"{script}.py"), *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def pypowsybl():
    """Skips where the extra `grid` installs nothing. Anywhere else, a test fails without it."""
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    if not (find_spec("pypowsybl") or Requirement(extras["grid"][0]).marker.evaluate()):
        pytest.skip("pypowsybl is not built for this platform")


@pytest.fixture(scope="session")
def postgres():
    if not benchmarks.postgres.find_programs():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(benchmarks.postgres.MISSING)
    with benchmarks.postgres.postgres() as server:
        yield server


@pytest.fixture(scope="module", params=["SQLite", "PostgreSQL"])
def new_database(request):
    """What makes a database and gives its URL; None for the SQLite file that a service makes itself."""
    return request.getfixturevalue("postgres").new_database if request.param == "PostgreSQL" else None


NO_BROWSER = "no browser was found, so the pages are not tested: install Chromium, or name it in FMC_BROWSER"


def find_browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("FMC_BROWSER") or next(filter(None, map(shutil.which, names)), None)


def pytest_terminal_summary(terminalreporter):
    if not find_browser():
        terminalreporter.write_line(NO_BROWSER, yellow=True)
    if not benchmarks.postgres.find_programs():
        terminalreporter.write_line(benchmarks.postgres.MISSING, yellow=True)


@pytest.fixture(scope="module")
def browser():
    if not find_browser():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NO_BROWSER)
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_browser(), args=quiet)
