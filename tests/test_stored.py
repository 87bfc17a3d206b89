"""What a release has stored opens, whole, through the migrations."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from deployment import PEER_TOKEN, call, command, eventually, served

from fmc_coordinator import tables as coordinator_tables
from fmc_lib.storage import tables as common_tables
from fmc_px import tables as px_tables
from fmc_tso import tables as tso_tables

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("stored/*/answers.json"))


def holds(answer, stored):
    """A later release may add fields."""
    if isinstance(stored, dict):
        return all(key in answer and holds(answer[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(answer) == len(stored) and all(map(holds, answer, stored))
    return answer == (pytest.approx(stored, abs=1e-9) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_stored_databases_answer_as_before_and_carry_on(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    zones = list("123")
    with served("tso", tmp_path) as tso, served("px", tmp_path, zones=zones) as px:
        peers = [[{"name": "peer", "url": s["url"], "token": PEER_TOKEN, "zones": zones}] for s in (tso, px)]
        with served("coordinator", tmp_path, tsos=peers[0], exchanges=peers[1]) as coordinator:
            services = {"tso": tso, "px": px, "coordinator": coordinator}
            for role, answers in json.loads((release / "answers.json").read_text()).items():
                for path, stored in answers.items():
                    assert holds(call(services[role], "GET", path).json(), stored), path
            call(coordinator, "POST", "/v1/auctions/still-open/run").raise_for_status()
            result = eventually(
                lambda: call(coordinator, "GET", "/v1/auctions/still-open/result").json().get("prices")
            )
            assert (result["1"], result["3"]) == ([10], [50])
    assert command("replay", release / "log.jsonl")[0] == 0
    for role, tables in (("tso", tso_tables), ("px", px_tables), ("coordinator", coordinator_tables)):
        with sa.create_engine(f"sqlite:///{tmp_path / role}.db").connect() as connection:
            drift = compare_metadata(
                MigrationContext.configure(connection), [common_tables.metadata, tables.metadata]
            )
        assert drift == []


def test_decisions_that_were_under_way_at_the_upgrade_become_firm(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored/whole-day", tmp_path, dirs_exist_ok=True)
    interrupted = {
        "coordinator": """UPDATE runs SET told = 0;
            UPDATE auctions SET state = 'running' WHERE state = 'published';
            UPDATE joint_decisions SET untold = '{"peer": true}' WHERE market = 'balancing'""",
        "px": "UPDATE auctions SET state = 'closed' WHERE state = 'firm'",
        "tso": "UPDATE decisions SET firm = 0 WHERE market = 'balancing'",
    }
    for role, statements in interrupted.items():
        with closing(sqlite3.connect(tmp_path / f"{role}.db")) as database:
            database.executescript(statements)
    day, zones = "/v1/auctions/2026-06-16", list("123")
    with served("tso", tmp_path) as tso, served("px", tmp_path, zones=zones) as px:
        assert call(tso, "POST", day + "/balancing/periods/1").status_code == 409, "it is still promised"
        assert call(px, "POST", day + "/isolated-clearing").status_code == 409
        peers = [[{"name": "peer", "url": s["url"], "token": PEER_TOKEN, "zones": zones}] for s in (tso, px)]
        with served(
            "coordinator", tmp_path, tsos=peers[0], exchanges=peers[1], agreement_seconds=0
        ) as coordinator:
            eventually(lambda: call(coordinator, "GET", day).json()["state"] == "published")
            eventually(lambda: call(px, "GET", day).json()["state"] == "firm")
            eventually(lambda: call(tso, "GET", day + "/balancing/periods").json()["periods"])
