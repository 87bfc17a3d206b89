"""What a domain's tables share: the account of their columns, units, and each series' resolution."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from math import gcd

from fmc_lib.files import Table, account_for, key
from fmc_lib.files import periods as times
from fmc_lib.files._dates import read_moment
from fmc_schemas.faults import shown

_YES = {"true", "1", "1.0", "yes", "y", "t", "wahr", "vrai", "waar", "verdadero", "vero"}
NO = {"false", "0", "0.0", "no", "n", "f", "falsch", "faux", "onwaar", "falso"}
_INDEX = {"id", "index", "idx", "unnamed", "no", "nr", "num", "number", "row"}
_ALTERNATIVES = {"scenario", "variant", "case", "run", "sample", "horizon", "timeframe"}
_OTHER_UNIT = re.compile(r"[(\[]\s*([kg]wh?|mwh|mva|k?a|%|p\.?u\.?)\s*[)\]]+$|[\s_]([kg]w)\)$", re.I)


def words(heading: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def meaning(table: Table, column: int) -> str:
    """Its heading, or what the user said in its place."""
    heading = table.headings[column]
    return heading.partition(" (")[0] if heading in table.named else heading


def truths(table: Table, column: int) -> list[bool]:
    """An empty cell is false."""
    cells = table.cells(column)
    for cell in sorted(cell for cell in set(cells) if cell and cell.lower() not in _YES | NO):
        table.complain(cells.index(cell), column, f"{shown(cell)} is neither true nor false")
    return [cell.lower() in _YES for cell in cells]


def require_megawatts(table: Table, *columns: int | None) -> None:
    for heading in (table.headings[column] for column in columns if column is not None):
        if unit := _OTHER_UNIT.search(heading):
            raise table.source.fault(
                f"the column {shown(heading)} is in {unit[1] or unit[2]}; only MW and plain factors are read"
            )


def account(
    table: Table,
    used: Mapping[str, int | None],
    periods: times.Periods | None = None,
    harmless: Collection[str] = (),
) -> None:
    """Says what each column became, and the rows' periods. The other columns are named or refused."""
    meanings = table.times | {column: name for name, column in used.items() if column is not None}
    idle = {"id", "lastmodifiedon", *harmless}
    for column, heading in enumerate(table.headings):
        if column not in meanings and words(heading) & (_INDEX | _ALTERNATIVES):
            if len(set(table.cells(column))) == 1 and words(heading) & _INDEX:
                # Such as the number of the only day.
                idle |= {key(heading)} if table.cells(column)[0].isdecimal() else set()
            elif (
                words(heading) & _ALTERNATIVES
                and key(heading) not in idle
                and len({*table.cells(column)}) > 1
            ):
                raise table.source.fault(
                    f"the column {shown(heading)} may tell several networks apart; keep the rows of one, or "
                    f"give --column ignore={shown(heading)} if they all hold together"
                )
    account_for(table, meanings, idle)
    became = ", ".join(
        shown(table.headings[n]) + f" as {meanings[n]}" * (table.headings[n] != meanings[n])
        for n in sorted(meanings)
    )
    table.source.note(f"read the columns {became}")
    if periods and (spans := {periods.covered(row) for row in _telling(periods)} - {range(0)}):
        first, last = min(span[0] for span in spans), max(span[-1] for span in spans)
        numbers = f"periods {first} to {last}" if first < last else f"period {first}"
        when = f"{numbers} of {periods.mtu_minutes} minutes" if first else "every period"
        table.source.note(f"its rows are of {when}" + f" on {periods.day}" * bool(periods.day))


def _telling(periods: times.Periods) -> list[int]:
    """A row for each first period, and all that last longer."""
    return [*dict(zip(periods.numbers, range(len(periods.numbers)), strict=True)).values(), *periods.counts]


def with_own_resolutions(
    table: Table, periods: times.Periods, series: Sequence[Hashable], fewest: int = 1
) -> times.Periods:
    """Where rows state only their start, a series with one in every hour and none between may be hourly.

    A series of less than `fewest` rows tells nothing.
    """
    hints, mtu, meanings = table.source.hints, periods.mtu_minutes, {*table.times.values()}
    if hints.file_mtu or periods.counts or "start" not in meanings or meanings - {"start", "day"}:
        return periods
    column = next(n for n, own in table.times.items() if own == "start")
    moments = [moment for cell in set(table.cells(column)) if (moment := read_moment(cell))]
    if any(moment.end for moment in moments):
        return periods
    if len({(*moment.days.values(),) for moment in moments}) == len(moments) > 1 and {*periods.numbers} == {
        1,
        None,
    }:
        raise table.source.fault(
            "its rows are days apart, and state no end; add a column `end`, or give --file-mtu 60 if each "
            "holds for an hour"
        )
    rows: dict[Hashable, list[int]] = {}
    for row, number in enumerate(periods.numbers):
        if number:
            rows.setdefault(series[row], []).append(row)
    every, counts = {number - 1 for number in periods.numbers if number}, dict[int, int]()
    for own in rows.values():
        starts = {(periods.numbers[row] or 1) - 1 for row in own}
        step = gcd(60 // mtu, *starts)
        if step > 1 and len(starts) >= fewest and starts == {start - start % step for start in every}:
            if hints.mtu != mtu:
                raise table.source.fault(
                    f"row {table.lines[own[0]]} is of a series with a row every {step * mtu} minutes, and "
                    f"others have one every {mtu}; give --mtu {mtu} to spread it, or --file-mtu {mtu} if it "
                    "has gaps"
                )
            counts |= dict.fromkeys(own, step)
    if counts:
        table.source.note(f"{len(counts):,} rows are of coarser series, and hold until their next row is due")
    return replace(periods, counts=counts)
