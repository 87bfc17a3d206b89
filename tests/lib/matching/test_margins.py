"""Day-ahead plus all trades never passes a margin that day-ahead had kept.

The judge is a model of the original case in scipy, which shares no code with the book or `fmc remaining`."""

import json
import random

import numpy as np
import pytest
from deployment import written
from scipy.optimize import linprog
from tight_networks import tight_case

from benchmarks.make_case import make_case


def margins(case, positions, flows, firm):
    """What each limit leaves, below 0 if it is passed; and each balance. Both are linear in the flows."""
    network, periods = case["network"], case["periods"]
    in_region = {zone: np.array(own) for zone, own in positions.items()}
    left, balances = [], []
    for link in network["links"]:
        flow = flows[link["id"]]
        # The losses stay those of the firm flows.
        lost = link.get("loss", 0) * firm[link["id"]]
        in_region[link["from"]] -= flow - lost.clip(max=0)
        in_region[link["to"]] += flow - lost.clip(min=0)
        left += [*(link["capacity_forward"] - flow), *(link["capacity_backward"] + flow)]
    for region in network["regions"]:
        for row in region["constraints"]:
            used = sum(factor * in_region[zone] for zone, factor in row["ptdf"].items())
            left += [row["ram"] - used[t] for t in range(periods) if row.get("period", t + 1) == t + 1]
        balances += list(sum(in_region.pop(zone) for zone in region["zones"]))
    for limit in network.get("limits", []):
        level = sum(factor * flows[link] for link, factor in limit.get("links", {}).items())
        level = level + sum(factor * positions[zone] for zone, factor in limit.get("zones", {}).items())
        rise = np.diff(level, prepend=limit.get("initial", np.nan))
        for key, used in (("max", level), ("ramp_up", rise), ("ramp_down", -rise)):
            left += list(limit.get(key, np.nan) - used)
        left += list(level - limit.get("min", np.nan))
    left = np.array(left)
    return left[~np.isnan(left)], np.array(balances + [mw for own in in_region.values() for mw in own])


def worst_overload(case, positions, result):
    """The least MW by which some margin must be passed, however the links are routed."""
    firm = {link: np.array(own) for link, own in result["link_flows"].items()}
    firm_positions = {zone: np.array(own) for zone, own in result["net_positions"].items()}
    firm_left, firm_balances = margins(case, firm_positions, firm, firm)
    total = {zone: own + positions[zone] for zone, own in firm_positions.items()}
    left, balances = margins(case, total, firm, firm)
    columns = [
        margins(case, total, firm | {link: own + step}, firm)
        for link, own in firm.items()
        for step in np.eye(len(own))
    ]
    found = linprog(
        [0] * len(columns) + [1],
        np.column_stack([*(left - own for own, _ in columns), -np.ones(len(left))]),
        left - firm_left.clip(max=0),
        np.column_stack([*(own - balances for _, own in columns), np.zeros(len(balances))]),
        firm_balances - balances,
        [(None, None)] * len(columns) + [(0, None)],
    )
    return found.fun if found.success else np.inf


def tight_day(seed):
    case, rng = tight_case(seed), random.Random(seed)
    for zone, book in case["books"].items():
        book["curve_orders"] = [
            {"id": f"{zone}{side}{t}", "participant": "P", "side": side, "period": t + 1, "quantity": 30}
            | {"price": rng.randint(20, 90)}
            for side in ("buy", "sell")
            for t in range(case["periods"])
        ]
    return case


def crossing_orders(case, seed):
    rng, zones = random.Random(seed), [zone["id"] for zone in case["zones"] if not zone.get("virtual")]
    for n in range(600):
        periods = rng.choice([1, 1, min(4, case["periods"])])
        zone, side = rng.choice(zones), rng.choice(["buy", "sell"])
        yield {
            "id": str(n),
            "participant": "P",
            "zone": zone,
            "side": side,
            "period": rng.randrange(0, case["periods"], periods) + 1,
            "periods": periods,
            "price": rng.randint(0, 30) + 10 * zones.index(zone),
            "quantity": rng.randint(1, 4000) / 10,
        } | rng.choice([{}, {}, {"restriction": "fok"}, {"restriction": "ioc"}, {"peak": 50}])


@pytest.mark.parametrize("seed", range(4))
def test_no_trade_passes_a_margin_that_day_ahead_kept(tmp_path, seed):
    case = tight_day(seed + 4) if seed else make_case((4, 15, 4, 6, 0, 8), 2, blocks=False, today=True)
    orders = {order["id"]: order for order in crossing_orders(case, seed)}
    paths = {name: tmp_path / name for name in ("case", "result", "left", "events", "trades")}
    paths["case"].write_text(json.dumps(case))
    paths["events"].write_text("\n".join(map(json.dumps, orders.values())))
    result = written(paths["result"], "clear", paths["case"], "--in-process", "--quiet")
    written(paths["left"], "remaining", paths["case"], paths["result"])
    trades = written(paths["trades"], "intraday", paths["left"], paths["events"])["trades"]

    positions = {zone["id"]: np.zeros(case["periods"]) for zone in case["zones"]}
    for number, trade in enumerate(trades, 1):
        for order, sign in ((orders[trade["sell"]], 1), (orders[trade["buy"]], -1)):
            positions[order["zone"]][order["period"] - 1 :][: order["periods"]] += sign * trade["quantity"]
        if number % 50 == 0 or number == len(trades):
            assert worst_overload(case, positions, result) < 1e-5
    # The trades did reach the margins, and the judge sees it when they are passed.
    assert worst_overload(case, {zone: 1.05 * own for zone, own in positions.items()}, result) > 1e-3
