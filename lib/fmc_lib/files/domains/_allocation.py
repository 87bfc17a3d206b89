"""JAO's allocation constraints: what a zone may import and export over all its borders together."""

import re
from dataclasses import dataclass, field

from fmc_lib.files import Numbers, Source, Table, ZoneNames, find, listed, within
from fmc_lib.files import periods as times
from fmc_lib.files.domains._columns import account, require_megawatts
from fmc_schemas import Auction, Limit
from fmc_schemas.base import MOST_CAPACITY
from fmc_schemas.faults import shown

# As JAO heads them, and as jao-py does.
_HEADING = re.compile(
    r"limit[_ ]?(?P<way>up|down)[_ ](?P<zone>\S+)|(?P<area>\w+)_(?P<trade>import|export)", re.I
)
_NO_LIMIT_MW = 100_000.0  # Beyond any zone's net position; a list of bounds has no gaps.


def is_header(headings: list[str]) -> bool:
    return find(headings, times.ALL) is not None and any(
        _HEADING.fullmatch(heading.partition(" (")[0]) for heading in headings
    )


@dataclass
class AllocationConstraints:
    periods: list[times.Periods] = field(default_factory=list)
    # By zone and by whether it is on export: each row's source, period length, periods and MW.
    _rows: dict[tuple[str, bool], list[tuple[Source, int, range, float | None]]] = field(default_factory=dict)

    def read(self, table: Table, terms: Auction | None, names: ZoneNames) -> None:
        found = {
            n: own
            for n in range(len(table.headings))
            if (own := _HEADING.fullmatch(table.headings[n].partition(" (")[0]))
        }
        self.periods.append(periods := times.read_periods(table, terms))
        require_megawatts(table, *found)
        numbers, used = Numbers(table, found), {}
        for column, heading in found.items():
            if set(figures := numbers.optional(column, ("nan",))) == {None}:
                continue
            zone = names(heading["zone"] or heading["area"])
            export = (heading["way"] or heading["trade"]).lower() in ("up", "export")
            used[f"the most that {zone} {'exports' if export else 'imports'}"] = column
            for row, megawatts in enumerate(figures):
                if megawatts is not None and (megawatts < 0 or megawatts > MOST_CAPACITY):
                    table.complain(row, column, "a limit on import or on export is MW of at least 0")
                said = table.source, periods.mtu_minutes, periods.covered(row), megawatts
                self._rows.setdefault((zone, export), []).append(said)
        table.check()
        account(table, used, periods)

    def limits(self, mtu_minutes: int, periods: int, needed: int) -> list[Limit]:
        """The first `needed` periods must have a row."""
        bounds: dict[str, dict[str, list[float]]] = {}
        for (zone, export), rows in self._rows.items():
            found: dict[int, float | None] = {}
            for source, minutes, covered, megawatts in rows:
                for period in covered:
                    for part in within(period, minutes // mtu_minutes) if period else range(1, periods + 1):
                        if found.setdefault(part, megawatts) != megawatts:
                            raise source.fault(f"{shown(zone)} has two limits in period {part}")
            source, limit = (
                rows[0][0],
                f"the limit on the {'export' if export else 'import'} of {shown(zone)}",
            )
            if missing := [str(n) for n in range(1, needed + 1) if n not in found]:
                raise source.fault(
                    f"{limit} has no row for the periods {listed(missing)}, which other files have"
                )
            each = [found.get(n + 1) for n in range(periods)]
            if None in each:
                source.note(
                    f"{limit} is {_NO_LIMIT_MW:,.0f} MW in the {each.count(None)} periods without one"
                )
            if max(found, default=0) > periods:
                source.note(f"left out: the limits after period {periods}, with which the case ends")
            figures = [_NO_LIMIT_MW if own is None else own for own in each]
            bounds.setdefault(zone, {})["max" if export else "min"] = [
                mw if export else 0.0 - mw for mw in figures
            ]
        return [
            Limit(id=f"{zone} allocation constraint", zones={zone: 1}, min=own.get("min"), max=own.get("max"))
            for zone, own in bounds.items()
        ]
