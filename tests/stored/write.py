"""Writes the databases that later releases must open: `python tests/stored/write.py tests/stored/NAME`.

Add a folder when a release changes what is stored. Never write an old one again.
"""

import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

from deployment import call, eventually, saved, up
from grids import triangle
from markets import bid, block, buy, market, sell

CASE = market(
    {
        "1": [sell("hydro", 400, 10), block("coal", [20], 5)],
        "2": [],
        "3": [sell("gas", 500, 50), buy("city", 500, 90)],
    },
    bids=[bid("move", "1", "3", 5, 60)],
    zones=[{"id": zone, "exchange": "one"} for zone in "123"],
)
TERMS = {key: CASE[key] for key in ("delivery_day", "mtu_minutes", "periods", "zones")}
OPEN, SALE = "/v1/auctions/still-open", "/v1/rights-auctions/year"
RIGHT = {"participant": "firm", "from": "1", "to": "3"}


def fill(day):
    """Returns the routes that show what is stored."""
    tso, px, coordinator = map(day.service, ("tso", "px", "coordinator"))
    calculation = {"grid": "g", "rules": {"min_ram": 0}}
    requests = [
        (tso, "PUT", "/v1/grids/g", triangle().encode()),
        (tso, "POST", "/v1/forecasts/year/2026/calculation", calculation),
        (tso, "POST", day.path + "/domain/calculation", calculation),
        *((service, "PUT", OPEN, TERMS) for service in (tso, px, coordinator)),
        (tso, "POST", OPEN + "/domain/calculation", calculation),
        *((px, "POST", f"{OPEN}/zones/{zone}/orders", book) for zone, book in CASE["books"].items()),
        (px, "POST", "/v1/tokens", {"participant": "firm"}),
        (tso, "PUT", SALE, {"horizon": "year", "delivery": "2026"}),
        (tso, "POST", SALE + "/bids", {"bids": [RIGHT | {"id": "r", "quantity": 30, "price": 1}]}),
        (tso, "POST", SALE + "/run"),
        (tso, "PUT", day.path + "/nominations", {"nominations": [RIGHT | {"megawatts": 10}]}),
    ]
    for request in requests:
        call(*request, Idempotency_Key=request[2]).raise_for_status()
    assert day.run()["state"] == "published"
    eventually(lambda: call(px, "GET", day.path).json()["state"] == "firm")
    result = call(coordinator, "GET", day.path + "/result").json()
    for service, body in ((tso, {"result": result}), (px, None), (coordinator, None)):
        call(service, "POST", day.path + "/settlement", body).raise_for_status()
    of_the_day = {
        "tso": "domain domain/versions schedules flows long-term-use congestion-income statement",
        "px": "zones/1/orders zones/1/schedule statement",
        "coordinator": "result bids bid-schedule statement",
    }
    others = {
        "tso": [
            "/v1/grids/g",
            "/v1/forecasts/year/2026",
            "/v1/rights",
            SALE,
            SALE + "/bids",
            SALE + "/statement",
        ],
        "px": ["/v1/members", "/v1/tokens", OPEN + "/zones/1/orders"],
        "coordinator": [],
    }
    return {
        role: [*others[role], *(f"{day.path}/{end}" for end in ends.split())]
        for role, ends in of_the_day.items()
    }


def main(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        state = Path(scratch, "state")
        with up(saved(Path(scratch), CASE), state) as day:
            answers = {
                role: {path: call(day.service(role), "GET", path).raise_for_status().json() for path in paths}
                for role, paths in fill(day).items()
            }
        for role, file in (("tso", "tso"), ("px", "px-1"), ("coordinator", "coordinator")):
            with closing(sqlite3.connect(state / f"{file}.db")) as database:
                database.executescript("PRAGMA journal_mode=DELETE; PRAGMA page_size=1024")
                database.execute("VACUUM INTO ?", [str(target / f"{role}.db")])
        shutil.copy(state / "coordinator.db.audit" / f"auction-{day.auction}.jsonl", target / "log.jsonl")
    (target / "answers.json").write_text(json.dumps(answers) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
