"""Finds what an earlier import of a file left, so that an edited file does not double its orders."""

import os
import re
from collections import Counter
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from fmc_lib.files._disk import read_message, write_json
from fmc_lib.files._source import Source
from fmc_lib.files.orders._assembly import Entry, Place
from fmc_lib.files.orders._echo import offers
from fmc_schemas.faults import InvalidInput, shown

Earlier = Literal["replace", "add"] | None
Entries = Mapping[Place, Entry]

_MADE_ID = re.compile(r"([0-9a-f]{8})-\d+(/\d+)*")


class _Import(BaseModel):
    file: str
    orders: list[Place]


class _Imports(BaseModel):
    imports: list[_Import] = []


def earlier_version(held: Entries, new: Entries) -> set[Place]:
    """The orders of any file without ids of its own, if most of them are among the `new` under other ids."""

    def terms(place: Place, order: Entry) -> Hashable:
        return place[0], order.participant, getattr(order, "side", ""), *offers(order)

    files: dict[str, list[Place]] = {}
    for place in held:
        if place not in new and (made := _MADE_ID.fullmatch(place[1])):
            files.setdefault(made[1], []).append(place)
    fresh = Counter(terms(*entry) for entry in new.items() if entry[0] not in held) if files else Counter()
    found = set[Place]()
    for places in files.values():
        shared = (Counter(terms(place, held[place]) for place in places) & fresh).total()
        if shared > 1 and 2 * shared > len(places):
            found.update(places)
    return found


class Ledger:
    """Which file each order of a case came from. It lies beside the case, not in it."""

    def __init__(self, case: Path, held: Entries, notes: list[str]) -> None:
        self._path, self._held = case.with_name(f".{case.name}.imports"), held
        self._before: list[_Import] = []
        self._added: list[_Import] = []
        if held and self._path.exists():
            try:
                self._before = read_message(_Imports, self._path).imports
            except InvalidInput:
                notes.append(f"{self._path} is damaged, so earlier imports are known only by their orders")

    def outdated(self, source: Source, new: Entries, earlier: Earlier) -> set[Place]:
        """The held orders that make way for the file's. If there are any, the user must have said so."""
        name = os.path.relpath(os.path.realpath(source.name), os.path.realpath(self._path.parent))
        name += f"#{source.hints.sheet}" if source.hints.sheet else ""
        self._added.append(_Import(file=name, orders=list(new)))
        if earlier == "add":
            return set()
        namesakes = [own for past in self._before if past.file == name and (own := self._left_of(past))]
        slots = _slots(new) if namesakes else set()
        # One name may serve for several zones or participants in turn.
        versions = [own for own in namesakes if _slots(own) & slots] or (namesakes if earlier else [])
        found = {place for own in versions for place in own} or earlier_version(self._held, new)
        if earlier:
            found |= {
                p
                for p, order in new.items()
                if p in self._held and self._held[p].participant == order.participant
            }
            source.note(f"it replaces {len(found):,} orders of an earlier import")
            return found
        if stale := [place for place in found if new.get(place) != self._held[place]]:
            raise source.fault(
                f"the case holds {len(stale):,} orders of an earlier version of it, such as "
                f"{shown(min(stale)[1])}; give --replace to take them out, or --add to keep both"
            )
        if namesakes and not versions:
            source.note("the orders that were imported under this name before stay; --replace takes them out")
        return set()

    def _left_of(self, past: _Import) -> Entries:
        """Making a case finer gives each part of an order a further `/1`, `/2` and so on."""
        known = set(past.orders)
        return {
            (zone, name): order
            for (zone, name), order in self._held.items()
            if any((zone, name.rsplit("/", parts)[0]) in known for parts in range(3))
        }

    def save(self, gone: set[Place]) -> None:
        taken = gone.union(*(own.orders for own in self._added))
        kept = [
            _Import(file=past.file, orders=list(self._left_of(past).keys() - taken)) for past in self._before
        ]
        write_json(self._path, _Imports(imports=[own for own in (*kept, *self._added) if own.orders]))


def _slots(entries: Entries) -> set[Hashable]:
    return {
        (zone, order.participant, getattr(order, "side", ""), period)
        for (zone, _), order in entries.items()
        for period, _, _ in offers(order)
    }
