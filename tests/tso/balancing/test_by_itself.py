"""Balancing and futures by the clock, and after a restore."""

from contextlib import closing

from deployment import order
from in_step import DAY, in_step
from markets import buy, link, market, sell

from benchmarks.faults.stage import Stage
from fmc_schemas import Case

TIMETABLE = {"zones": [{"id": zone} for zone in "123"], "mtu_minutes": 60}


def test_periods_are_coupled_or_balanced_alone_and_futures_settled_when_their_time_comes(tmp_path):
    settings = {
        "tso": {"balance_alone_minutes": 5},
        "coordinator": {"balancing_minutes": 10},
        "px": {"futures_settle_at": "18:00"},
    }
    with in_step(tmp_path, TIMETABLE, **settings) as day:
        tso, px, coordinator = day.tso, day.px, day.coordinator
        tso("PUT", DAY + "/domain", {"links": [link("1", "2", 30)]}).raise_for_status()
        orders = [
            order(f"{side}{t}", side, price, mw) | {"period": t}
            for t in range(1, 24)
            for side, price, mw in (("sell", 10, 9), ("buy", 50, 5))
        ]
        px("POST", DAY + "/zones/1/orders", {"curve_orders": orders}).raise_for_status()
        for side in ("buy", "sell"):
            future = {"id": "f", "participant": side, "side": side, "price": 12, "quantity": 1}
            px("POST", "/v1/contracts/1/base/2027-03-28/orders", future).raise_for_status()
        day.at("2027-03-27T11:00:01Z", tso, px)
        coordinator.reaches("published")
        day.at("2027-03-27T17:00:01Z", px)
        report = px.read("/v1/futures/days")["days"]
        assert [(own["final_prices"], own["turnover"]) for own in report] == [
            ({"1/base/2027-03-28": 10}, 2 * 23)
        ]
        bids = b"id,participant,zone,period,direction,quantity,price\n1,p,1,1,up,9,70\n2,p,1,2,up,9,80\n"
        tso("POST", DAY + "/balancing/bids", bids).raise_for_status()
        tso("POST", DAY + "/balancing/needs", b"zone,period,megawatts\n2,1,4\n2,2,4\n").raise_for_status()
        for moment, party, count in (("22:51", coordinator, 1), ("23:56", tso, 2)):
            tso.down = party is tso
            day.at(f"2027-03-27T{moment}:00Z", party)
            assert len(tso.read(DAY + "/balancing/periods")["periods"]) == count
        assert [own["prices"]["2"] for own in tso.read(DAY + "/balancing/periods")["periods"]] == [70, 80]
        assert len(coordinator.read(DAY + "/balancing/periods")["periods"]) == 1


def test_each_party_has_its_activations_and_futures_again_after_a_restore(tmp_path):
    case = market({"A": [sell("s", 50, 10)], "B": [buy("b", 20, 90)]}, links=[link("A", "B", 30)])
    day, contract = "/v1/auctions/day", "/v1/contracts/A/base/2027"
    with closing(Stage(Case.model_validate(case), tmp_path, None, {})) as stage:
        stage.load(day, case)
        for zone, book in case["books"].items():
            stage.call(stage.host(zone), "POST", f"{day}/zones/{zone}/orders", book).raise_for_status()
        stage.call("coordinator", "POST", day + "/run").raise_for_status()
        stage.await_state("coordinator", day, "published")
        stage.await_state("px-B", day, "firm")
        backups = {name: stage.back_up(name) for name in ("tso", "px-A", "coordinator")}
        bid = {
            "id": "b",
            "participant": "p",
            "zone": "A",
            "period": 1,
            "direction": "up",
            "quantity": 9,
            "price": 70,
        }
        reading = {"participant": "firm", "zone": "B", "period": 1}
        future = {"id": "f", "price": 40, "quantity": 1}
        for request in [
            ("tso", "POST", day + "/balancing/bids", {"bids": [bid]}),
            (
                "tso",
                "POST",
                day + "/balancing/needs",
                {"needs": [{"zone": "B", "period": 1, "megawatts": 4}]},
            ),
            ("coordinator", "POST", day + "/balancing/periods/1"),
            ("tso", "POST", day + "/imbalance/readings", {"readings": [reading | {"metered": -24}]}),
            ("tso", "POST", day + "/imbalance/settlement"),
            ("tso", "POST", day + "/imbalance/readings", {"readings": [reading | {"metered": -23}]}),
            *(
                ("px-A", "POST", contract + "/orders", future | {"participant": side, "side": side})
                for side in ("buy", "sell")
            ),
            ("px-A", "PUT", "/v1/futures/days/2026-06-01", {"prices": {"A/base/2027": 41}}),
        ]:
            stage.call(*request).raise_for_status()
        asked = [
            ("tso", day + "/balancing/statement"),
            ("tso", day + "/imbalance/settlement"),
            ("coordinator", day + "/balancing/periods"),
            ("px-A", "/v1/futures/days/2026-06-01/statement"),
            ("px-A", contract),
        ]
        before = [stage.call(name, "GET", path).raise_for_status().json() for name, path in asked]
        assert (before[1]["version"], before[3]["balances"][0]["amount"]) == (2, 8760)
        for name, backup in backups.items():
            stage.put_back(name, backup)
        assert [stage.call(name, "GET", path).json() for name, path in asked] == before
