"""The outages that a grid is secured against."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Flags
from fmc_lib.files import listed
from fmc_lib.grid._load_flow import LoadFlow
from fmc_lib.grid._model import Grid, plain_name
from fmc_schemas.capacity import Contingency
from fmc_schemas.faults import InvalidInput, refuse, shown

Note = Callable[[str], None]


@dataclass(frozen=True)
class Outage:
    name: str
    branches: tuple[int, ...]


def named_branches(numbers: Mapping[str, list[int]], names: Collection[str], purpose: str) -> list[int]:
    refuse(
        f"{purpose}: the grid has no branch {shown(name)}"
        for name in sorted(names)
        if plain_name(name) not in numbers
    )
    return sorted({n for name in names for n in numbers[plain_name(name)]})


def outages_of(
    grid: Grid, flow: LoadFlow, live: Flags, asked: str | Sequence[Contingency], note: Note
) -> list[Outage]:
    """`asked` is a list, "all" or "none". One that splits the grid has no load flow, and is left out."""
    if isinstance(asked, str):
        numbers = np.flatnonzero(live).tolist() if asked == "all" else []
        outages = [Outage(grid.branches[n].id, (n,)) for n in numbers]
    else:
        if len({contingency.id for contingency in asked}) < len(asked):
            names = [contingency.id for contingency in asked]
            raise InvalidInput(f"two contingencies are named {shown(max(names, key=names.count))}")
        outages, known = [], grid.branch_numbers()
        for contingency in asked:
            lost = set()
            for name in contingency.elements:
                parts = named_branches(known, [name], f"contingency {shown(contingency.id)}")
                parts = [n for n in parts if live[n]]
                # With two of a transformer's three windings gone, the third carries nothing.
                lost |= set(parts[:-1] or parts)
            outages.append(Outage(contingency.id, tuple(sorted(lost))))
    if idle := [outage.name for outage in outages if not outage.branches]:
        note(f"left out, as their branches are out of service already: the outages {listed(idle)}")
    splitting = {outage.name for outage in outages if outage.branches and flow.splits(outage.branches)}
    if splitting:
        note(f"left out, as they split the grid: the outages {listed(sorted(splitting), 5000)}")
    return [outage for outage in outages if outage.branches and outage.name not in splitting]
