"""S8: rules 1 and 2 and the network's limits, checked against the TSO's own copy of the domain."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fmc_lib.arrays import Floats
from fmc_schemas import Auction, Limit, Link, LongTermMix, Network, Region
from fmc_schemas.operations import Schedules

TOLERANCE_MW = 0.01
TOLERANCE_SHARE = 1e-6


class Domain:
    """A network as arrays. Every test is written so that a sum that overflows to NaN fails it."""

    def __init__(self, auction: Auction, network: Network) -> None:
        self._periods, self._untraded = auction.periods, auction.first_period - 1
        self._zones = [zone.id for zone in auction.zones]
        self._links, self._limits = network.links, network.limits
        self._regions = [_FlowBasedRegion(region, auction.periods) for region in network.regions]
        in_regions = {zone for region in network.regions for zone in region.zones}
        self._outside_regions = [zone for zone in self._zones if zone not in in_regions]

    def faults(self, schedules: Schedules) -> list[str]:
        if misshapen := list(self._shape_faults(schedules)):
            return misshapen
        positions = {zone: np.array(values) for zone, values in schedules.net_positions.items()}
        faults: list[str] = []
        with np.errstate(all="ignore"):
            for link in self._links:
                flow = np.array(schedules.link_flows[link.id])
                faults += _capacity_faults(link, flow)
                forward, backward = flow.clip(min=0), (-flow).clip(min=0)
                positions[link.from_zone] -= forward - (1 - link.loss) * backward
                positions[link.to_zone] -= backward - (1 - link.loss) * forward
            for zone in self._outside_regions:
                faults += _balance_faults(f"zone {zone!r}", positions[zone], TOLERANCE_MW)
            for region in self._regions:
                faults += region.faults(positions, schedules.lta.get(region.id, []))
            for limit in self._limits:
                faults += _limit_faults(limit, schedules)
        for zone, values in schedules.net_positions.items():
            faults += _range_faults(f"zone {zone!r}, not traded", np.array(values[: self._untraded]), 0, 0)
        return faults

    def _shape_faults(self, schedules: Schedules) -> Iterator[str]:
        borders = {region.id: len(region.borders) for region in self._regions if region.borders}
        parts: list[tuple[str, Mapping[str, Sequence[object]], set[str]]] = [
            ("net_positions", schedules.net_positions, set(self._zones)),
            ("link_flows", schedules.link_flows, {link.id for link in self._links}),
            ("lta", schedules.lta, set(borders)),
        ]
        for field, given, expected in parts:
            for name in sorted(given.keys() - expected):
                yield f"{field}: {name!r} is not in the domain"
            for name in sorted(expected):
                if len(given.get(name, [])) != self._periods:
                    yield f"{field}: {name!r} needs one value for each of {self._periods} periods"
        for name, count in borders.items():
            if any(len(mix.flows) != count for mix in schedules.lta.get(name, [])):
                yield f"lta: {name!r} needs one flow for each of {count} borders"


def _outside(values: Floats, low: Floats | float, high: Floats | float, tolerance: float) -> list[int]:
    within = (values >= low - tolerance) & (values <= high + tolerance)
    return [int(index) for index in np.flatnonzero(~within)]


def _capacity_faults(link: Link, flow: Floats) -> Iterator[str]:
    """A capacity below 0 moves both ends of the range to one side, and so forces a flow."""
    return _range_faults(
        f"link {link.id!r}", flow, np.negative(link.capacity_backward), link.capacity_forward
    )


def _limit_faults(limit: Limit, schedules: Schedules) -> Iterator[str]:
    parts = [factor * np.array(schedules.link_flows[link]) for link, factor in limit.links.items()]
    parts += [factor * np.array(schedules.net_positions[zone]) for zone, factor in limit.zones.items()]
    level = np.sum(parts, axis=0)
    low = -np.inf if limit.min is None else limit.min
    high, down, up = (
        np.full(level.shape, np.inf if most is None else most, dtype=float)
        for most in (limit.max, limit.ramp_down, limit.ramp_up)
    )
    yield from _range_faults(f"limit {limit.id!r}", level, low, high)
    if limit.initial is None:
        down[0] = up[0] = np.inf
    ramp = np.diff(level, prepend=limit.initial or 0.0)
    yield from _range_faults(f"the ramp of limit {limit.id!r}", ramp, -down, up)


def _range_faults(name: str, values: Floats, least: ArrayLike, most: ArrayLike) -> Iterator[str]:
    low, high = np.full(values.shape, least), np.full(values.shape, most)
    for t in _outside(values, low, high, TOLERANCE_MW):
        yield f"{name}, period {t + 1}: {values[t]:.3f} MW is outside {low[t]:g} to {high[t]:g} MW"


def _balance_faults(name: str, surplus: Floats, tolerance: float) -> Iterator[str]:
    for t in _outside(surplus, 0.0, 0.0, tolerance):
        yield f"{name}, period {t + 1}: out of balance by {surplus[t]:.3f} MW"


class _FlowBasedRegion:
    def __init__(self, region: Region, periods: int) -> None:
        self.id, self.borders = region.id, region.lta
        self._zones, self._periods = region.zones, periods
        rows = region.constraints
        self._names = [row.id for row in rows]
        self._ram = np.array([row.ram for row in rows])
        factors = [[row.ptdf.get(zone, 0.0) for zone in region.zones] for row in rows]
        self._ptdf = np.array(factors).reshape(len(rows), len(region.zones))
        period = np.array([row.period or 0 for row in rows])
        self._rows_in = [np.flatnonzero((period == 0) | (period == t + 1)) for t in range(periods)]

    def faults(self, positions: Mapping[str, Floats], mixes: Sequence[LongTermMix]) -> Iterator[str]:
        own = np.array([positions[zone] for zone in self._zones]).reshape(-1, self._periods)
        yield from _balance_faults(f"region {self.id!r}", own.sum(axis=0), TOLERANCE_MW * len(self._zones))
        share = np.array([mix.share for mix in mixes]) if self.borders else np.ones(self._periods)
        for t in _outside(share, 0.0, 1.0, TOLERANCE_SHARE):
            yield f"region {self.id!r}, period {t + 1}: the flow-based share {share[t]:g} is outside 0 to 1"
        for index, border in enumerate(self.borders):
            flow = np.array([mix.flows[index] for mix in mixes])
            room = (1 - share) * np.asarray(border.capacity)
            for t in _outside(flow, 0.0, room, TOLERANCE_MW):
                yield (
                    f"long-term border {border.from_zone!r} to {border.to_zone!r}, period {t + 1}: "
                    f"{flow[t]:.3f} MW is outside 0 to {room[t]:.3f} MW"
                )
            stops = [border.from_zone, *(border.via or []), border.to_zone]
            for source, sink in zip(stops[::2], stops[1::2], strict=True):
                own[self._zones.index(source)] -= flow
                own[self._zones.index(sink)] += flow
        for t, rows in enumerate(self._rows_in):
            load, margin = self._ptdf[rows] @ own[:, t], share[t] * self._ram[rows]
            for row in _outside(load, -np.inf, margin, TOLERANCE_MW):
                yield (
                    f"constraint {self._names[rows[row]]!r}, period {t + 1}: "
                    f"{load[row]:.3f} MW exceeds the margin of {margin[row]:.3f} MW"
                )
