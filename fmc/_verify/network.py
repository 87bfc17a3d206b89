"""Links, regions and limits, with the flows and prices that a result gives them, as arrays."""

import numpy as np

from fmc._verify.tolerances import Floats, per_period
from fmc_schemas import Limit, Link, Region, RegionResult, Result


class Range:
    """A limit's level or its ramp: MW that must lie between two ends, and the price of the end they touch."""

    def __init__(self, name: str, value: Floats, low: Floats, high: Floats, price: Floats) -> None:
        self.name, self.value, self.low, self.high, self.price = name, value, low, high, price


class LimitedSum:
    """One limit. `charge` is the EUR/MWh that each MW of its sum pays."""

    def __init__(self, limit: Limit, result: Result, periods: int) -> None:
        def end(given: float | list[float] | None, absent: float) -> Floats:
            return per_period(absent if given is None else given, periods).copy()

        self.limit, name = limit, f"limit {limit.id!r}"
        total = np.zeros(periods)
        for factors, series in ((limit.links, result.link_flows), (limit.zones, result.net_positions)):
            total += sum(factor * np.array(series[part]) for part, factor in factors.items())
        found = result.limits.get(limit.id)
        levels, ramps = np.array([found.level_prices, found.ramp_prices]) if found else np.zeros((2, periods))
        self.charge: Floats = levels + ramps - np.append(ramps[1:], 0.0)
        down, up = end(limit.ramp_down, np.inf), end(limit.ramp_up, np.inf)
        if limit.initial is None:
            down[0] = up[0] = np.inf
        self.ranges = (
            Range(name, total, end(limit.min, -np.inf), end(limit.max, np.inf), levels),
            Range(f"ramp of {name}", np.diff(total, prepend=limit.initial or 0.0), -down, up, ramps),
        )


class Direction:
    """One of the two ways that a link can run."""

    def __init__(self, link: Link, flows: Floats, forward: bool, limits: list[LimitedSum]) -> None:
        order, periods = 1 if forward else -1, len(flows)
        self.sender, self.receiver = (link.from_zone, link.to_zone)[::order]
        self.name = f"link {link.id!r} from {self.sender!r} to {self.receiver!r}"
        self.sent = np.maximum(order * flows, 0.0)
        own, opposite = (link.capacity_forward, link.capacity_backward)[::order]
        self.capacity = np.maximum(per_period(own, periods), 0.0)
        self.forced = np.maximum(-per_period(opposite, periods), 0.0)
        self.efficiency = 1 - link.loss
        self.tariff = per_period(link.tariff, periods)
        self._toll = self.tariff.copy()
        for each in limits:
            links, zones = each.limit.links, each.limit.zones
            at_ends = zones.get(self.sender, 0.0) - self.efficiency * zones.get(self.receiver, 0.0)
            self._toll += (order * links.get(link.id, 0.0) + at_ends) * each.charge

    def gain(self, prices: dict[str, Floats]) -> Floats:
        """EUR/MWh that sending earns, after the tariff and what limits charge the link and its zones."""
        return self.efficiency * prices[self.receiver] - prices[self.sender] - self._toll


class Domain:
    """A region, with a row for each constraint in each period, and one for each long-term border."""

    def __init__(self, region: Region, found: RegionResult, periods: int) -> None:
        self.region, self.reference_prices = region, np.array(found.reference_prices, float)
        constraints = region.constraints
        spans = [range(periods) if c.period is None else [c.period - 1] for c in constraints]
        rows = [(n, t) for n, span in enumerate(spans) for t in span]
        self.constraint, self.period = np.array(rows, int).reshape(-1, 2).T
        factors = np.array([[c.ptdf.get(zone, 0.0) for zone in region.zones] for c in constraints], float)
        self.ptdf = factors.reshape(-1, len(region.zones))[self.constraint]
        self.ram = np.array([c.ram for c in constraints], float)[self.constraint]
        shadows = {(shadow.id, shadow.period - 1): shadow.price for shadow in found.shadow_prices}
        self.shadow_price = np.array([shadows.get((constraints[n].id, t), 0.0) for n, t in rows], float)

        mixes = found.lta if region.lta else None
        shape = (len(region.lta), periods)
        self.share = np.array([mix.share for mix in mixes]) if mixes else np.ones(periods)
        self.border_flows = np.array([mix.flows for mix in mixes]).T if mixes else np.zeros(shape)
        self.border_capacity = np.reshape([per_period(b.capacity, periods) for b in region.lta], shape)
        self.border_limits = (1 - self.share) * self.border_capacity
        self.border_exports = np.zeros((len(region.lta), len(region.zones)))
        for exports, border in zip(self.border_exports, region.lta, strict=True):
            stops = [
                region.zones.index(zone) for zone in (border.from_zone, *(border.via or ()), border.to_zone)
            ]
            np.add.at(exports, stops[0::2], 1)
            np.add.at(exports, stops[1::2], -1)

    def stacked(self, by_zone: dict[str, Floats]) -> Floats:
        return np.array([by_zone[zone] for zone in self.region.zones])

    def spare_margin(self, positions: dict[str, Floats]) -> Floats:
        """MW left on each row by the flow-based part of the positions."""
        flow_based = self.stacked(positions) - self.border_exports.T @ self.border_flows
        flows = np.einsum("rz,zr->r", self.ptdf, flow_based[:, self.period])
        spare: Floats = self.share[self.period] * self.ram - flows
        return spare

    def row_name(self, row: int) -> str:
        constraint = self.region.constraints[self.constraint[row]]
        return f"constraint {constraint.id!r} of region {self.region.id!r}, period {self.period[row] + 1}"

    def border_name(self, n: int, t: int) -> str:
        border = self.region.lta[n]
        return f"long-term flow from {border.from_zone!r} to {border.to_zone!r}, period {t + 1}"
