"""Joins the tables that are about the same hubs into a region, and gives out its rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fmc_lib.arrays import Ints
from fmc_lib.files import listed, within, zone_key
from fmc_lib.files.domains import _hubs as known
from fmc_lib.files.domains._constraints import WORDS, Rows
from fmc_schemas.faults import shown

_LONGEST_NAME = 900
Part = tuple[Rows, Ints]


def into_regions(tables: Sequence[Rows]) -> list["RegionRows"]:
    groups: list[tuple[str, set[str], list[Part]]] = []
    for rows in tables:
        ours = np.array([period is not None for period in rows.periods.numbers])
        names = np.array(rows.texts.get("region", [""] * len(ours)), dtype=object)
        for name in dict.fromkeys(names[ours]):
            numbers = np.flatnonzero(ours & (names == name))
            filled = ~np.isnan(rows.ptdf[numbers]).all(axis=0) | (name == "")
            hubs = {hub for hub, yes in zip(rows.hubs, filled, strict=True) if yes}
            group = next((group for group in groups if group[1] & hubs), None)
            if group is None:
                groups.append((str(name), hubs, [(rows, numbers)]))
            elif odd := sorted((group[1] ^ hubs) - known.only_watched(group[1] | hubs)):
                raise rows.source.fault(
                    f"it shares hubs with {group[2][0][0].source.name}, but only one has {listed(odd)}"
                )
            else:
                group[1].intersection_update(hubs)
                group[2].append((rows, numbers))
    return [RegionRows(name, hubs, parts) for name, hubs, parts in groups]


class RegionRows:
    def __init__(self, name: str, hubs: set[str], parts: list[Part]) -> None:
        first = parts[0][0]
        self._parts, self._source = parts, first.source
        self.from_jao = all(rows.from_jao for rows, _ in parts)
        self.net_of_nominations = self.from_jao or any("fltn" in rows.terms for rows, _ in parts)
        every = [hub for hub in first.hubs if hub in hubs]
        columns = [rows.ptdf[:, [rows.hubs.index(hub) for hub in every]][numbers] for rows, numbers in parts]
        empty = np.all([np.isnan(ptdf).all(axis=0) for ptdf in columns], axis=0)
        # Outside JAO's files, a column of zeros is the hub that the others are measured against.
        idle = np.all([(np.nan_to_num(ptdf) == 0).all(axis=0) for ptdf in columns], axis=0) & self.from_jao
        dropped = {hub for hub, yes in zip(every, empty, strict=True) if yes and not self.from_jao}
        dropped |= {
            hub
            for hub, yes, blank in zip(every, idle, empty, strict=True)
            if yes
            and (blank or known.is_known(hub) or known.is_virtual(hub))
            and not known.may_be_slack(hub, every)
        }
        unwanted = {*map(zone_key, first.source.hints.leave_out.split(","))}
        dropped |= {hub for hub in every if zone_key(hub) in unwanted}
        dropped |= {hub for rows, _ in parts if rows.from_jao for hub in known.only_watched(rows.hubs)}
        if dropped:
            self._source.note(f"left out, as they are not coupled: the hubs {listed(sorted(dropped), 40)}")
        self.hubs = [hub for hub in every if hub not in dropped]
        if not self.hubs:
            raise self._source.fault("none of its hubs has a PTDF")
        self.id = name or known.region_name(self.hubs)

    def periods(self, mtu_minutes: int) -> set[int]:
        """Those that have rows; 0 if some rows hold in all."""
        found: set[int] = set()
        for rows, numbers in self._parts:
            own = {rows.periods.numbers[n] for n in numbers.tolist()}
            for period in own.union(
                *map(rows.periods.covered, rows.periods.counts.keys() & numbers.tolist())
            ):
                found.update(within(period, rows.periods.mtu_minutes // mtu_minutes) if period else [0])
        return found

    def constraints(self, mtu_minutes: int) -> Iterator[dict[str, Any]]:
        """As the fields of a Constraint."""
        taken: dict[tuple[str, int], int] = {}
        earlier: set[int] = set()
        for rows, numbers in self._parts:
            own, repeats, parts = set(), 0, rows.periods.mtu_minutes // mtu_minutes
            for row, identity in self._rows(rows, numbers):
                if len(self._parts) > 1:  # Pages may overlap.
                    mark = hash((identity, row["ram"], *row["ptdf"].values(), row["period"]))
                    if mark in earlier:
                        repeats += 1
                        continue
                    own.add(mark)
                period, name = row["period"], row["id"]
                taken[name, period] = count = taken.get((name, period), 0) + 1
                if count > 1:
                    row["id"] = f"{name} #{count}"
                if not period:
                    del row["period"]
                elif parts > 1:
                    yield from (row | {"period": part} for part in within(period, parts))
                    continue
                yield row
            earlier |= own
            if repeats:
                rows.source.note(f"left out: {repeats:,} rows that an earlier file has too")
        if apart := known.other_ac_grid(self.hubs):
            self._source.note(
                f"added two rows that keep {listed(apart)} in balance, as they are an AC grid of their own"
            )
            for period in sorted(self.periods(mtu_minutes) - {0}) or [0]:
                for way, sign in (("export", 1), ("import", -1)):
                    row = {"id": f"Jutland AC {way}", "ram": 0, "ptdf": dict.fromkeys(apart, sign)}
                    yield row | {"period": period} if period else row

    def _rows(self, rows: Rows, numbers: Ints) -> Iterator[tuple[dict[str, Any], str]]:
        places = [rows.hubs.index(hub) for hub in self.hubs]
        texts = {name: cells for name, cells in rows.texts.items() if name not in ("id", "region")}
        periods = [rows.periods.numbers[n] for n in numbers.tolist()]
        if rows.periods.counts:  # A row that lasts several periods is one in each.
            spans = [rows.periods.covered(n) for n in numbers.tolist()]
            numbers, periods = np.repeat(numbers, [*map(len, spans)]), [p for span in spans for p in span]
        for start in range(0, len(numbers), 1000):
            batch: list[int] = numbers[start : start + 1000].tolist()
            columns: dict[str, list[Any]] = {
                "period": periods[start : start + 1000],
                "ram": rows.ram[batch].tolist(),
                "ptdf": [
                    dict(zip(self.hubs, own, strict=False))
                    for own in np.nan_to_num(rows.ptdf[batch][:, places]).tolist()
                ],
                **{name: _words(name, [cells[n] for n in batch]) for name, cells in texts.items()},
                **{name: values[batch].tolist() for name, values in rows.terms.items()},
            }
            gappy = [name for name in texts if None in columns[name]]
            for name in (name for name, values in rows.terms.items() if np.isnan(values[batch]).any()):
                columns[name] = [figure if figure == figure else None for figure in columns[name]]
                gappy.append(name)
            parts = [columns[name] for name in ("element", "contingency", "direction") if name in columns]
            described = [" / ".join(filter(None, own)) for own in zip(*parts, strict=True)] or [""] * len(
                batch
            )
            given = [str(rows.texts["id"][n]) for n in batch] if "id" in rows.texts else described
            # JAO's own ids change every hour, and so would hide that a constraint is the same.
            names = (
                zip(described, given, strict=True) if rows.from_jao else zip(given, described, strict=True)
            )
            columns = {
                "id": [(first or second or "row")[:_LONGEST_NAME] for first, second in names]
            } | columns
            for values, identity in zip(zip(*columns.values(), strict=True), given, strict=True):
                row = dict(zip(columns, values, strict=False))
                for name in gappy:
                    if row[name] is None:
                        del row[name]
                yield row, identity

    def require_known(self, zones: Sequence[str]) -> None:
        if strangers := [hub for hub in self.hubs if hub not in zones]:
            raise self._source.fault(
                f"the auction has no zone {shown(strangers[0])}; leave_out can drop a hub"
            )


def _words(field: str, cells: list[str]) -> list[str | None]:
    """None for what is empty, or is not one of the words that the field allows."""
    if allowed := WORDS.get(field):
        return [word if (word := cell.lower()) in allowed else None for cell in cells]
    return [None if cell in ("", "NA") else str(cell) for cell in cells]
