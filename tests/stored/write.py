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
FUTURE = "/v1/contracts/1/base/2027"
RIGHT = {"participant": "firm", "from": "1", "to": "3"}


def later_markets(day):
    tso, px, coordinator = map(day.service, ("tso", "px", "coordinator"))
    sides = [
        {"id": "o", "participant": side, "side": side, "price": 20, "quantity": mw}
        for side, mw in (("sell", 5), ("buy", 3))
    ]
    offers = b"id,participant,node,direction,quantity,price\nup,firm,3,up,99,70\ndown,firm,1,down,99,5\n"
    contracts = b"id,participant,counterparty,zone,side,period,quantity\n"
    contracts += b"c,firm,buy,1,sell,1,2\nc,buy,firm,1,buy,1,2\n"
    requests = [
        *((px, "POST", FUTURE + "/orders", order) for order in sides),
        (px, "PUT", "/v1/futures/days/2026-06-01", {"prices": {"1/base/2027": 21}}),
        (px, "PUT", "/v1/futures/prices/1/2027-01-01", {"prices": [30] * 24}),
        (coordinator, "PUT", day.path + "/intraday", {"by_clock": False}),
        *((px, "POST", day.path + "/intraday/orders", order | {"zone": "1", "period": 1}) for order in sides),
        (coordinator, "POST", day.path + "/intraday/closure"),
        *((service, "POST", day.path + "/intraday/settlement") for service in (px, coordinator)),
        (tso, "POST", day.path + "/redispatch/offers", offers),
        (coordinator, "POST", day.path + "/redispatch/plans"),
        (tso, "POST", day.path + "/bilateral", contracts),
        (
            tso,
            "POST",
            day.path + "/balancing/bids",
            b"id,participant,zone,period,direction,quantity,price\nb,firm,3,1,up,9,80",
        ),
        (tso, "POST", day.path + "/balancing/needs", b"zone,period,megawatts\n3,1,4"),
        (coordinator, "POST", day.path + "/balancing/periods/1"),
        (tso, "POST", day.path + "/imbalance/readings", b"participant,zone,period,metered\nbuy,1,1,-6"),
        (tso, "POST", day.path + "/imbalance/settlement"),
    ]
    for request in requests:
        call(*request).raise_for_status()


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
    later_markets(day)
    of_the_day = {
        "tso": "domain domain/versions schedules flows long-term-use congestion-income statement "
        "intraday/schedules redispatch/offers redispatch/plans redispatch/activations redispatch/statement "
        "balancing/bids balancing/needs balancing/periods balancing/activations balancing/statement "
        "bilateral imbalance/prices imbalance/settlement",
        "px": "zones/1/orders zones/1/schedule statement intraday/fills intraday/statement positions",
        "coordinator": "result bids bid-schedule statement intraday/zones/1/trades intraday/statement "
        "redispatch/plans balancing/periods",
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
        "px": [
            "/v1/members",
            "/v1/tokens",
            OPEN + "/zones/1/orders",
            FUTURE,
            FUTURE + "/trades",
            FUTURE + "/book",
            *(f"/v1/futures/{end}" for end in ("orders", "positions", "days", "days/2026-06-01/statement")),
        ],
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
