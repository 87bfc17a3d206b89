"""S8: a firm schedule put back on the grid, to show what the zonal model or minRAM hid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import attrgetter

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.domain import nominated_positions
from fmc_lib.files import listed
from fmc_lib.grid import OVERLOAD_MW, Grid, Note
from fmc_schemas import InvalidInput, Network, PublicResult
from fmc_schemas.capacity import CapacityRules, Loading, NodalFlows
from fmc_schemas.operations import Schedules
from fmc_tso.capacity import Situation, situations

_LOADINGS_SHOWN = 10
_period = attrgetter("period")


@dataclass(frozen=True)
class ScheduledDay:
    grids: Sequence[Grid | None]
    starts: Sequence[datetime]
    rules: CapacityRules
    network: Network
    schedules: Schedules | PublicResult


def _unheard(_: str) -> None:
    """The notes were published with the domain."""


def scheduled_flows(
    day: ScheduledDay, note: Note = _unheard
) -> Iterator[tuple[Situation, list[int], Floats]]:
    """Each state of the grid, its periods, and the flows in them by branch and period."""
    for situation, periods in situations(
        day.grids, day.starts, day.rules.model_copy(update={"elements": None}), note
    ):
        shift = _positions(situation, day)[:, np.array(periods) - 1]
        moved = situation.load_flow.shifted(situation.keys @ (shift - situation.positions[:, None]))
        yield situation, periods, situation.flows[:, None] + moved


def border_flows(day: ScheduledDay) -> dict[str, list[float | None]]:
    borders: dict[str, list[float | None]] = {}
    for situation, periods, flows in scheduled_flows(day):
        for border, values in _border_flows(situation, flows):
            for period, value in zip(periods, values.tolist(), strict=True):
                borders.setdefault(border, [None] * len(day.starts))[period - 1] = value
    return borders


def nodal_flows(day: ScheduledDay) -> NodalFlows:
    """Every element with a limit counts here, whatever the threshold and the list of elements say."""
    loadings: list[Loading] = []
    overloads: list[Loading] = []
    for situation, periods, flows in scheduled_flows(day):
        for _, own in groupby(situation.security().loadings(flows, periods, _LOADINGS_SHOWN), _period):
            ranked = list(own)
            loadings += ranked[:_LOADINGS_SHOWN]
            overloads += [loading for loading in ranked if abs(loading.flow) > loading.fmax + OVERLOAD_MW]
    return NodalFlows(
        border_flows=border_flows(day),
        loadings=sorted(loadings, key=_period),
        overloads=sorted(overloads, key=_period),
    )


def _positions(situation: Situation, day: ScheduledDay) -> Floats:
    """Hub by period, in the AC grid."""
    if lacking := [hub for hub in situation.hubs if hub not in day.schedules.net_positions]:
        raise InvalidInput(f"the schedules have no net positions for the grid's zones {listed(lacking)}")
    positions = {hub: np.array(day.schedules.net_positions[hub]) for hub in situation.hubs}
    for link in day.network.links:
        flow = np.array(day.schedules.link_flows[link.id])
        forward, backward = flow.clip(min=0), (-flow).clip(min=0)
        for zone, sent, received in ((link.from_zone, forward, backward), (link.to_zone, backward, forward)):
            if zone in positions:
                positions[zone] -= sent - (1 - link.loss) * received
    # A nomination over a link leaves the AC grid where it enters it.
    inside = [own for own in day.rules.nominations if positions.keys() >= {own.from_zone, own.to_zone}]
    for zone, nominated in nominated_positions(inside, len(day.starts)).items():
        positions[zone] += nominated
    return np.array(list(positions.values()))


def _border_flows(situation: Situation, flows: Floats) -> Iterator[tuple[str, Floats]]:
    flow, zones = situation.load_flow, situation.zones
    one, other = situation.node_zone[flow.start], situation.node_zone[flow.end]
    pairs = {(min(a, b), max(a, b)) for a, b in zip(one[flow.live], other[flow.live], strict=True) if a != b}
    for a, b in sorted(pair for pair in pairs if pair[0] >= 0):
        sent = flows[(one == a) & (other == b)].sum(axis=0) - flows[(one == b) & (other == a)].sum(axis=0)
        yield f"{zones[a]}>{zones[b]}", sent
