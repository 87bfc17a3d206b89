"""Hours and periods that are numbered, and not told by a time."""

from collections.abc import Hashable, Sequence
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from fmc_lib.files._intervals import repeated_once, second_hour
from fmc_lib.files._tables import Table, key
from fmc_lib.files._time_columns import Count, TimeColumns, count
from fmc_schemas.auction import midnight, periods_in_day
from fmc_schemas.faults import InvalidInput, shown


def row_counts(table: Table, columns: TimeColumns) -> tuple[int | None, list[Count | None], int | None]:
    """The column that numbers the rows, each row's count, and the periods' length if their hours show it.

    An hour takes its quarter from another column.
    """

    def counts(column: int | None) -> list[Count | None]:
        cells = table.cells(column)
        return list(map({cell: count(cell) for cell in set(cells)}.get, cells))

    part = columns.number if columns.part is None else columns.part
    if columns.hour is None or part is None or not any(table.cells(part)):
        column = columns.number if columns.hour is None else columns.hour
        return column, counts(column), None
    if columns.part is not None and columns.number is not None:
        part = columns.number
    hours, parts = counts(columns.hour), counts(part)
    pairs = {(hour[0], own[0]) for hour, own in zip(hours, parts, strict=True) if hour and own}
    values, name = {own for _, own in pairs}, key(table.headings[part])
    quarters = name.startswith(("q", "viertel"))
    if name == "minute":
        meaning = {0: 1, 15: 2, 30: 3, 45: 4}
    elif not (quarters and max(values, default=0) <= 4) and (each := _periods_an_hour(pairs)):
        return part, parts, 60 // each if each > 1 else None
    elif quarters or values & {3, 4}:
        meaning = {n - (0 in values): n for n in (1, 2, 3, 4)}
    else:
        meaning = {}
    for row, own in enumerate(parts):
        if own is None or own[0] not in meaning:
            fault = "is neither a quarter of the row's hour nor its period; --column ignore= leaves one out"
            table.complain(row, part, f"{shown(table.cells(part)[row])} {fault}")
    table.check()
    both = zip(hours, parts, strict=True)
    return columns.hour, [hour and own and (hour[0], hour[1], meaning[own[0]]) for hour, own in both], None


def _periods_an_hour(pairs: set[tuple[int, int]]) -> int | None:
    """With which each of the day's periods lies in its hour, give or take an hour 0 and a clock change."""
    if len(pairs) != len({period for _, period in pairs}):
        return None
    gaps = {each: {-(-period // each) - hour for hour, period in pairs} for each in (1, 4, 2)}
    fitting = [each for each, own in gaps.items() if own <= {-1, 0} or own <= {0, 1} or own <= {1, 2}]
    return min(fitting, key=lambda each: len(gaps[each]), default=None)


def first_hour(table: Table, columns: TimeColumns, present: set[int]) -> int:
    """The number that the file gives to the hour after midnight."""
    if said := table.source.hints.hours:
        return int(said != "clock")
    return int(0 not in present and not (columns.by_minute and max(present, default=0) < 24))


def hours_of_day(
    table: Table,
    column: int,
    counts: dict[int, Count],
    first: int,
    when: tuple[date | None, str],
    series: Sequence[Hashable] | None,
    headed_hour: bool,
) -> dict[int, int]:
    """By row, which of the day's hours it is in, from 1; or 0. The numbers may follow the clock's change."""
    (day, zone), said = when, table.source.hints.hours
    hours = {row: own[0] - first for row, own in counts.items()}
    if marked := [hours[row] for row, own in counts.items() if own[1]]:
        return {row: n + 1 + (n > min(marked) or counts[row][1] == "b") for row, n in hours.items()}
    counted = {row: n + 1 for row, n in hours.items()}
    if day is None or said == "counted" or (length := periods_in_day(day, zone, 60)) == 24:
        return counted
    clock = [
        (midnight(day, zone) + timedelta(hours=n)).astimezone(ZoneInfo(zone)).hour for n in range(length)
    ]
    odd = next(hour for hour in range(24) if clock.count(hour) != 1)
    present, late = set(hours.values()), set[int]()
    by_the_clock = bool(said) or first == 0
    if max(present, default=0) < odd or (not said and (24 if length == 25 else odd) in present):
        return counted
    if length == 23:
        by_the_clock |= 23 in present
        doubtful = not by_the_clock and {odd - 1, odd + 1} <= present
    else:
        slots = {row: 4 * hours[row] + own[2] for row, own in counts.items()}
        doubled = {row for row, hour in hours.items() if hour == odd}
        told = (second_hour if by_the_clock or 23 in present else repeated_once)(slots, doubled, series)
        by_the_clock |= headed_hour and 23 in present and bool(told)
        doubtful = told is None if by_the_clock else 23 in present or (bool(told) and len(present) > 1)
        late = told or late
    if doubtful and (headed_hour or said):
        row = next(row for row, hour in hours.items() if hour >= odd)
        raise InvalidInput(
            f"{table.place(row, column)}: {day} has {length} hours, and the rows do not tell how they are "
            f"numbered; give --hours counted, clock or ending, and mark a doubled hour {odd + first}A and "
            f"{odd + first}B"
        )
    if not by_the_clock:
        return counted
    return {row: clock.index(n) + 1 + (row in late) if n in clock else 0 for row, n in hours.items()}
