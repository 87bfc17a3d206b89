"""Whether any schedule at all meets a case's domain: a MILP that owes nothing to the product."""

from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def can_be_met(case, with_blocks=True):
    """Judges rules 1 and 2, the limits, and what each order may deliver. Prices play no part."""
    model = _Model()
    # Each zone's and period's balance: what it trades, less what leaves it, is 0.
    balance = defaultdict(list)
    for zone, book in case["books"].items():
        for order in book["curve_orders"]:
            term = model.column(order["quantity"]), _sign(order)
            for period in range(order["period"], order["period"] + order.get("periods", 1)):
                balance[zone, period].append(term)
        if with_blocks:
            _blocks(model, balance, zone, book["block_orders"])
            for order in book.get("complex_orders", []):
                _complex_order(model, balance, zone, order)
    for bid in case["price_difference_bids"]:
        moved = model.column(bid["quantity"])
        balance[bid["from"], bid["period"]].append((moved, 1))
        balance[bid["to"], bid["period"]].append((moved, -1))
    positions, flows = {key: list(terms) for key, terms in balance.items()}, {}
    for period in range(1, case["periods"] + 1):
        for link in case["network"]["links"]:
            flows[link["id"], period] = _link(model, balance, link, period)
        for region in case["network"]["regions"]:
            _region(model, balance, region, period)
    for limit in case["network"].get("limits", []):
        _limit(model, limit, {"zones": positions, "links": flows}, case["periods"])
    model.rows += [(terms, 0, 0) for terms in balance.values()]
    return model.solvable()


class _Model:
    def __init__(self):
        self.columns, self.rows = [], []

    def column(self, most, least=0, whole=False):
        self.columns.append((least, most, whole))
        return len(self.columns) - 1

    def at_most(self, limit, *terms):
        self.rows.append((terms, -np.inf, limit))

    def solvable(self):
        least, most, whole = zip(*self.columns, strict=True)
        terms, lower, upper = zip(*self.rows, strict=True)
        matrix = np.zeros((len(terms), len(least)))
        for row, entries in zip(matrix, terms, strict=True):
            for column, factor in entries:
                row[column] += factor
        rows = LinearConstraint(matrix, lower, upper)
        answer = milp(np.zeros(len(least)), integrality=whole, bounds=Bounds(least, most), constraints=rows)
        assert answer.status in (0, 2), answer.message
        return answer.status == 0


def _sign(order):
    return 1 if order["side"] == "sell" else -1


def _in(period, value):
    return value[period - 1] if isinstance(value, list) else value


def _blocks(model, balance, zone, blocks):
    ratios, groups = {block["id"]: model.column(1) for block in blocks}, defaultdict(list)
    loops = {}
    for block in blocks:
        ratio, used = ratios[block["id"]], model.column(1, whole=True)
        model.at_most(0, (ratio, 1), (used, -1))
        model.at_most(0, (ratio, -1), (used, block.get("min_ratio", 1)))
        if "parent" in block:
            model.at_most(0, (ratio, 1), (ratios[block["parent"]], -1))
        if "loop" in block:
            model.rows.append(([(ratio, 1), (loops.setdefault(block["loop"], ratio), -1)], 0, 0))
        if "exclusive_group" in block:
            groups[block["exclusive_group"]].append((ratio, 1))
        for period, quantity in enumerate(block["quantities"], block["first_period"]):
            balance[zone, period].append((ratio, _sign(block) * quantity))
    for members in groups.values():
        model.at_most(1, *members)


def _complex_order(model, balance, zone, order):
    active = model.column(1, whole=True)
    for period in {step["period"] for step in order["steps"]}:
        most = sum(step["quantity"] for step in order["steps"] if step["period"] == period)
        taken = model.column(most)
        model.at_most(0, (taken, 1), (active, -most))
        model.at_most(0, (taken, -1), (active, _in(period, order.get("min_volume", 0))))
        balance[zone, period].append((taken, _sign(order)))


def _limit(model, limit, sums, periods):
    before = model.column(limit.get("initial", np.inf), least=limit.get("initial", -np.inf))
    for period in range(1, periods + 1):
        level = model.column(_in(period, limit.get("max", np.inf)), _in(period, limit.get("min", -np.inf)))
        terms = [
            (column, factor * sign)
            for kind, parts in sums.items()
            for name, factor in limit.get(kind, {}).items()
            for column, sign in parts.get((name, period), [])
        ]
        model.rows.append(([*terms, (level, -1)], 0, 0))
        down, up = (_in(period, limit.get(ramp, np.inf)) for ramp in ("ramp_down", "ramp_up"))
        model.rows.append(([(level, 1), (before, -1)], -down, up))
        before = level


def _link(model, balance, link, period):
    forward, backward = (_in(period, link[f"capacity_{way}"]) for way in ("forward", "backward"))
    forced_there, forced_back, forward, backward = (
        max(mw, 0) for mw in (-backward, -forward, forward, backward)
    )
    there, back = model.column(forward, forced_there), model.column(backward, forced_back)
    runs_forward = model.column(1, whole=True)
    model.at_most(0, (there, 1), (runs_forward, -forward))
    model.at_most(backward, (back, 1), (runs_forward, backward))
    arrives = 1 - link.get("loss", 0)
    balance[link["from"], period] += [(there, -1), (back, arrives)]
    balance[link["to"], period] += [(back, -1), (there, arrives)]
    return [(there, 1), (back, -1)]


def _region(model, balance, region, period):
    share = model.column(1, least=0 if region.get("lta") else 1)
    positions = {zone: model.column(np.inf, least=-np.inf) for zone in region["zones"]}
    model.rows.append(([(position, 1) for position in positions.values()], 0, 0))
    for zone, position in positions.items():
        balance[zone, period].append((position, -1))
    for constraint in region["constraints"]:
        if constraint.get("period", period) == period:
            flow = [(positions[zone], factor) for zone, factor in constraint["ptdf"].items()]
            model.at_most(0, *flow, (share, -constraint["ram"]))
    for border in region.get("lta", []):
        capacity, flow = _in(period, border["capacity"]), model.column(np.inf)
        model.at_most(capacity, (flow, 1), (share, capacity))
        for n, zone in enumerate([border["from"], *border.get("via", []), border["to"]]):
            balance[zone, period].append((flow, 1 if n % 2 else -1))
