"""Where in a zone a change of its net position takes place."""

from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.files import listed
from fmc_lib.grid import Grid, Unit
from fmc_schemas.faults import InvalidInput, shown


def keys_in_force(grid: Grid, moment: datetime, note: Callable[[str], None]) -> tuple[int, ...]:
    """Their numbers in the grid. Keys that never change in their document serve for any time."""
    numbers = []
    for zone in sorted({key.zone for key in grid.shift_keys}):
        own = {n: key for n, key in enumerate(grid.shift_keys) if key.zone == zone}
        current = next((key for key in own.values() if key.start <= moment < key.end), None)
        if current is None:
            current = next(iter(own.values()))
            if any(key.shares != current.shares for key in own.values()):
                raise InvalidInput(
                    f"the shift keys of zone {shown(zone)} do not cover {moment:%Y-%m-%dT%H:%MZ}"
                )
            note(f"the shift keys of zone {shown(zone)} are used outside the time that their file gives")
        numbers.append(next(n for n, key in own.items() if key.shares == current.shares))
    return tuple(numbers)


def at_nodes(grid: Grid, units: Sequence[Unit], size: Callable[[Unit], float]) -> Floats:
    nodes = np.array([unit.node for unit in units], dtype=np.intp)
    return np.bincount(nodes, [size(unit) for unit in units], len(grid.nodes)).astype(float)


class ShiftKeys:
    def __init__(self, grid: Grid, method: str, in_force: Sequence[int], note: Callable[[str], None]) -> None:
        self._grid, self._note, self._method = grid, note, method
        self._given = {grid.shift_keys[n].zone: grid.shift_keys[n].shares for n in in_force}
        sizes: dict[str, Callable[[Unit], float]] = {
            "generation": lambda unit: abs(unit.power),
            "capacity": lambda unit: max(unit.capacity, 0.0),
            "flat": lambda unit: 1.0,
        }
        self._generators = at_nodes(grid, grid.generators, sizes[method])
        self._loads = at_nodes(grid, grid.loads, lambda unit: max(unit.power, 0.0))

    def of(self, zone: str, members: Flags) -> Floats:
        """By node, adding up to 1."""
        if zone in self._given:
            weights = np.zeros(len(members))
            weights[list(self._given[zone])] = list(self._given[zone].values())
            if cut_off := [self._grid.nodes[n].id for n in np.flatnonzero((weights > 0) & ~members)]:
                if not (weights := weights * members).any():
                    raise InvalidInput(f"all the nodes of the shift key of zone {shown(zone)} are cut off")
                self._note(f"left out of the shift key of zone {shown(zone)}, as cut off: {listed(cut_off)}")
                weights /= weights.sum()
            return weights
        if self._given:
            self._note(f"zone {shown(zone)} is in no GLSK file, so it keeps the '{self._method}' key")
        weights = self._generators * members
        if not weights.any():
            weights, instead = self._loads * members, "its loads shift instead"
            if not weights.any():
                weights, instead = members.astype(float), "it has no load either, so its nodes shift equally"
            self._note(f"zone {shown(zone)} has no generation; {instead}")
        shares: Floats = weights / weights.sum()
        return shares
