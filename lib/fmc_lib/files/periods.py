"""Which periods of which day each row of a table is about."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta, tzinfo
from math import gcd
from zoneinfo import ZoneInfo

from fmc_lib.files._dates import Order, Spelt, possible_orders, read_end, read_moment
from fmc_lib.files._hours import first_hour, hours_of_day, row_counts
from fmc_lib.files._intervals import MINUTE, Interval, interval, second_hour, with_last_days
from fmc_lib.files._source import Source, listed
from fmc_lib.files._tables import Table, key
from fmc_lib.files._time_columns import ALL, Count, minutes_in, stated_clocks, time_columns
from fmc_schemas.auction import TIME_ZONE, Auction, midnight, periods_in_day
from fmc_schemas.faults import InvalidInput, shown

__all__ = ["ALL", "Periods", "chosen_day", "period_length", "read_periods"]

_SEASONS = (date(2025, 1, 1), date(2025, 7, 1))
_Cells = tuple[str, str, str, str]  # a row's day, start, end and length


@dataclass(frozen=True)
class Periods:
    """Of the one day that is read. A period is as long as lets every row start and end on a boundary."""

    day: date | None
    mtu_minutes: int
    numbers: list[int | None]  # each row's first; None for another day's, and 0 if it holds in every period
    guessed: bool = False  # they are only numbered, so nothing but their count tells their length
    counts: dict[int, int] = field(default_factory=dict)  # by row, of those that last several periods
    cut: frozenset[int] = frozenset()  # the rows that reach into another day

    def covered(self, row: int) -> range:
        """All the row's periods: none if it is another day's, and only 0 if it holds in every one."""
        first = self.numbers[row]
        return range(0) if first is None else range(first, first + self.counts.get(row, 1))


def chosen_day(source: Source, days: set[date], wanted: date | None) -> date:
    names = listed([day.isoformat() for day in sorted(days)])
    if wanted is None and len(days) > 1:
        raise source.fault(f"it holds the days {names}; pick one with --day")
    if wanted and days != {wanted}:
        source.note(f"left out: the days other than {wanted}, as it holds {names}")
    return wanted or min(days)


def read_periods(
    table: Table, terms: Auction | None, series: Sequence[Hashable] | None = None, optional: bool = False
) -> Periods:
    """`terms` are those of the auction, if there is one. `series` says which rows follow each other in time.

    If the period is `optional`, a row may leave its cell empty. The columns read are put in `table.times`.
    """
    found = _Reader(table, terms, series, optional).periods()
    table.check()
    return found


def period_length(source: Source, last: int, terms: Auction | None) -> int:
    """Of periods that are only numbered: the auction's, or the longest of which a day has so many."""
    longest = 60 if last <= 25 else 30 if last <= 50 else 15
    if source.hints.file_mtu or terms is None or source.hints.mtu or terms.mtu_minutes >= longest:
        return source.hints.file_mtu or longest
    if last * longest >= 23 * 60 and terms.periods > last:
        raise source.fault(
            f"its periods end at {last}, so they could be {longest} minutes or the auction's "
            f"{terms.mtu_minutes}; "
            f"give --mtu {terms.mtu_minutes} to spread them, or --file-mtu {terms.mtu_minutes}"
        )
    return terms.mtu_minutes


class _Reader:
    def __init__(
        self, table: Table, terms: Auction | None, series: Sequence[Hashable] | None, optional: bool
    ) -> None:
        self._optional = optional
        self._table, self._terms, self._series, self._hints = table, terms, series, table.source.hints
        self._wanted = terms.delivery_day if terms else self._hints.day
        self._market = terms.time_zone if terms else TIME_ZONE
        self._columns = own = time_columns(table)
        table.times |= own.meanings()
        self._cells: list[_Cells] = list(
            zip(*map(table.cells, (own.day, own.start, own.end, own.length)), strict=True)
        )
        self._number, self._counts, self._shown_length = row_counts(table, own)
        self._hourly = self._number is not None and self._number == own.hour
        self._order: Order = "dmy"

    def periods(self) -> Periods:
        own, moments = self._columns, self._moments(self._cells, self._columns.start)
        clocked = any(moment and (moment.minutes or moment.end) for moment in moments.values())
        if clocked or (own.start is not None and self._number is None):
            return self._by_the_clock(self._intervals(moments, self._clocks(own.start, own.day)))
        if self._hourly and (zone := self._clocks(self._number, own.day, own.start)) != ZoneInfo(
            self._market
        ):
            return self._by_foreign_hours(moments, zone)
        counted = self._number is not None and not self._hourly and not self._hints.time_zone
        if counted and self._clocks(self._number, own.day) != ZoneInfo(self._market):
            raise self._table.source.fault(
                "it numbers the periods of a day by other clocks than the market's; give each row a "
                "start time, or --column hour=HEADING if they are hours"
            )
        return self._by_number(moments)

    def _clocks(self, *columns: int | None) -> tzinfo:
        zone = stated_clocks(self._table, *columns)
        # CET is the market's own time under another name, unless the market is elsewhere.
        alike = zone and all(midnight(day, self._market).astimezone(zone).hour == 0 for day in _SEASONS)
        return zone if zone and not alike else ZoneInfo(self._market)

    def _moments(self, rows: list[_Cells], start: int | None) -> dict[_Cells, Spelt | None]:
        """Each different set of cells, read. It also settles the order of day and month."""
        table, moments = self._table, dict[_Cells, Spelt | None]()
        for row, cells in enumerate(rows):
            if cells not in moments:
                day, clock, end = read = read_moment(cells[0]), read_moment(cells[1]), read_end(cells[2])
                columns = self._columns.day, start, self._columns.end
                for column, cell, found in zip(columns, cells, read, strict=False):
                    if cell and found is None:
                        table.complain(row, column, f"{shown(cell)} is not a date or a time that can be read")
                moment = replace(clock, days=day.days) if clock and day and not clock.days else clock or day
                moments[cells] = replace(moment, end=end) if moment and end else moment
        table.check()
        read_ones = [own for moment in moments.values() if moment for own in (moment, moment.end) if own]
        orders = possible_orders(read_ones, self._wanted)
        if stated := self._hints.date_order:
            orders = [stated] if all(stated in moment.days for moment in read_ones if moment.days) else []
        if len(orders) != 1:
            doubtful = (
                len(m.days) == 1 or len({*m.days.values()}) > 1 if m else 0 for m in map(moments.get, rows)
            )
            row = next((n for n, yes in enumerate(doubtful) if yes), 0)
            column = self._columns.day if self._columns.day is not None else start
            cause = (
                "could be day/month or month/day" if orders else "and the other dates do not share one order"
            )
            advice = "give --day YYYY-MM-DD, or --date-order dmy or mdy"
            raise InvalidInput(
                f"{table.place(row, column)}: {shown(table.cells(column)[row])} {cause}; {advice}"
            )
        self._order = orders[0]
        return moments

    def _by_number(self, moments: dict[_Cells, Spelt | None]) -> Periods:
        table, column = self._table, self._number
        days = [moment.days.get(self._order) if moment else None for moment in map(moments.get, self._cells)]
        day = chosen_day(table.source, set(filter(None, days)), self._wanted) if any(days) else self._wanted
        for row in (row for row, own in enumerate(days) if own is None and any(days[:1] + days[-1:])):
            table.complain(row, self._columns.day, "a day is needed")
        numbers: list[int | None] = [0 if own in (None, day) else None for own in days]
        if column is None:
            return Periods(day, self._terms.mtu_minutes if self._terms else 60, numbers)
        counts = {row: own for row, own in enumerate(self._counts) if own and numbers[row] == 0}
        stated = self._stated_length(column, counts)
        present = {own[0] for own in counts.values()}
        mtu = stated or period_length(table.source, max(present, default=1), self._terms)
        most = periods_in_day(day, self._market, mtu) if day else 25 * 60 // mtu
        found = {row: own[0] for row, own in counts.items()}
        if mtu == 60 or any(own[1] or own[2] for own in counts.values()):
            first = first_hour(table, self._columns, present) if self._hourly else 1
            found = hours_of_day(
                table, column, counts, first, (day, self._market), self._series, self._hourly
            )
            table.times[column] += f" (from {first})" * self._hourly
        elif self._hourly and 0 in present:
            found = {row: number + 1 for row, number in found.items()}
        for row, cell in enumerate(table.cells(column)):
            if numbers[row] is not None and (cell or not self._optional):
                number, quarter = found.get(row, 0), counts.get(row, (0, "", 0))[2]
                numbers[row] = number = (
                    ((number - 1) * 60 + (quarter - 1) * 15) // mtu + 1 if quarter else number
                )
                if not 1 <= number <= most:
                    table.complain(row, column, f"{shown(cell)} is not one of the day's periods, 1 to {most}")
        return Periods(day, mtu, numbers, guessed=not stated)

    def _stated_length(self, column: int, counts: dict[int, Count]) -> int | None:
        """Of numbered periods, if anything but their count tells it."""
        source, said = self._table.source, self._hints.file_mtu
        lengths = {minutes_in(cell) for cell in {self._cells[row][3] for row in counts} if cell}
        if len(lengths) > 1:
            raise source.fault("its numbered periods are of several lengths; give each row a start time")
        quarters = {own[2] for own in counts.values()} - {0}
        if quarters:
            longest = (
                (60 if quarters == {1} else 30 if quarters <= {1, 3} else 15)
                if self._columns.by_minute
                else 15
            )
            return min(said or min(filter(None, lengths), default=60), longest)
        named = 15 if key(self._table.headings[column]).startswith(("q", "viertel")) else None
        return said or next(iter(lengths), None) or (60 if self._hourly else named or self._shown_length)

    def _by_foreign_hours(self, moments: dict[_Cells, Spelt | None], zone: tzinfo) -> Periods:
        """Hours by other clocks than the market's are times like any other."""
        first = first_hour(self._table, self._columns, {own[0] for own in self._counts if own})
        timed: dict[_Cells, Spelt | None] = {}
        for row, (cells, own) in enumerate(zip(self._cells, self._counts, strict=True)):
            self._cells[row] = named = (
                cells[0] or cells[1],
                str(own),
                "",
                cells[3] or "15" * bool(own and own[2] and not self._columns.by_minute),
            )
            timed[named] = None
            if own and 0 <= own[0] - first < 24:
                minutes = 60 * (own[0] - first) + 15 * max(own[2] - 1, 0)
                days = moment.days if (moment := moments[cells]) else {}
                timed[named] = Spelt(days, minutes, fold={"a": 0, "b": 1}.get(own[1]))
        self._columns = replace(self._columns, start=self._number, day=None, repeats=[])
        self._counts = [None] * len(self._cells)
        return self._by_the_clock(self._intervals(timed, zone))

    @property
    def _place(self) -> int | None:
        return self._columns.day if self._columns.start is None else self._columns.start

    def _intervals(self, moments: dict[_Cells, Spelt | None], zone: tzinfo) -> dict[_Cells, Interval]:
        table, found = self._table, dict[_Cells, Interval]()
        settled = with_last_days(list(moments.values()), self._order, self._wanted)
        if settled is None:
            raise table.source.fault(
                f"a row ends on {self._wanted}, with or without that day; add a time to it"
            )
        read = {
            c: interval(m, self._order, self._wanted, zone) for c, m in zip(moments, settled, strict=True)
        }
        for row, cells in enumerate(self._cells):
            if isinstance(own := read[cells], str):
                table.complain(row, self._place, own)
            elif cells not in found:
                found[cells] = replace(own, minutes=own.minutes or minutes_in(cells[3]))
                days = {own.starts[0].astimezone(clocks).date() for clocks in (zone, ZoneInfo(self._market))}
                days.update(moment.days.values() if (moment := moments[cells]) else ())
                stated = read_moment(cells[0]) if self._columns.day is not None else None
                if stated and stated.days and not {*stated.days.values()} & days and (own.minutes or 0) <= 60:
                    raise self._disagreement(row, self._columns.day)
        table.check()
        for column in self._columns.repeats:
            self._compare(column, found)
        return found

    def _compare(self, column: int, intervals: dict[_Cells, Interval]) -> None:
        zone, seen = self._clocks(column), set()
        for row, (cells, cell) in enumerate(zip(self._cells, self._table.cells(column), strict=True)):
            if cell and (cells, cell) not in seen:
                seen.add((cells, cell))
                starts, moment = intervals[cells].starts, read_moment(cell)
                other = interval(moment, self._order, starts[0].astimezone(zone).date(), zone)
                if isinstance(other, str) or not {*other.starts} & {*starts}:
                    raise self._disagreement(row, column)

    def _disagreement(self, row: int, column: int | None) -> InvalidInput:
        one, other = (shown(self._table.headings[n or 0]) for n in (self._place, column))
        return InvalidInput(
            f"{self._table.place(row)}: the times in {one} and {other} disagree; check --time-zone, or leave "
            "one out with --column ignore=HEADING"
        )

    def _by_the_clock(self, intervals: dict[_Cells, Interval]) -> Periods:
        table, market = self._table, ZoneInfo(self._market)
        spans = {
            tuple((own.starts[0] + n * MINUTE).astimezone(market).date() for n in (0, (own.minutes or 1) - 1))
            for own in intervals.values()
        }
        days = {
            first + timedelta(n) for first, last in spans for n in range(min((last - first).days, 366) + 1)
        }
        days |= {self._wanted for first, last in spans if self._wanted and first <= self._wanted <= last}
        day = chosen_day(table.source, days, self._wanted) if days else self._wanted
        if day is None:
            return Periods(None, 60, [])
        zero, length = midnight(day, self._market), periods_in_day(day, self._market, 1)
        within: dict[_Cells, tuple[list[int], int, bool]] = {}
        for cells, own in intervals.items():
            starts = [(start - zero) // MINUTE for start in own.starts]
            end = starts[0] + (own.minutes or 0)
            if starts[0] < length and (starts[0] >= 0 or end > 0):
                begins = [max(start, 0) for start in starts] if starts[0] >= 0 else [0]
                within[cells] = begins, min(end, length) - begins[0], starts[0] < 0 or end > length
        ours = {row: within[cells] for row, cells in enumerate(self._cells) if cells in within}
        bounds = {minute for starts, minutes, _ in within.values() for minute in (starts[0], minutes)}
        starts_by_row = {row: own[0] for row, own in ours.items()}
        mtu = self._fitting_numbers(starts_by_row, self._hints.file_mtu or max(gcd(60, *bounds), 15))
        mtu = mtu if mtu in (30, 60) else 15
        late = self._second_hour(starts_by_row, mtu)
        numbers: list[int | None] = [None] * len(self._cells)
        for row, (starts, minutes, _) in ours.items():
            if starts[0] % mtu or minutes % mtu:
                lengths = self._hints.file_mtu or "15, 30 or 60"
                table.complain(
                    row, self._place, f"it does not begin and end with periods of {lengths} minutes"
                )
            numbers[row] = starts[row in late] // mtu + 1
        counts = {row: own[1] // mtu for row, own in ours.items() if own[1] > mtu}
        return Periods(
            day, mtu, numbers, False, counts, frozenset(row for row, own in ours.items() if own[2])
        )

    def _fitting_numbers(self, starts: dict[int, list[int]], mtu: int) -> int:
        """A period's number shows the length of a period where its start alone does not."""
        numbered = {row: (both, own) for row, both in starts.items() if (own := self._counts[row])}
        for row, (both, (hour, _, quarter)) in numbered.items():
            # An hour may count from 0 or 1, by the clocks of the times or of the market.
            if (self._hourly or quarter) and (
                (hour - both[0] // 60 + 3) % 24 > 5 or (quarter and both[0] % 60 != 15 * (quarter - 1))
            ):
                raise self._disagreement(row, self._number)
        if any(own[2] for _, own in numbered.values()):
            return mtu if self._columns.by_minute else 15
        if self._hourly or self._hints.file_mtu:
            return mtu
        for minutes in (mtu, 30, 15):
            if all((own[0] - 1) * minutes in both for both, own in numbered.values()):
                return minutes
        raise self._table.source.fault("its times and its period numbers disagree; check --time-zone")

    def _second_hour(self, starts: dict[int, list[int]], mtu: int) -> set[int]:
        """The rows in the second of the doubled hours."""
        doubled = {row for row, both in starts.items() if len(both) == 2}
        counts = {row: own for row in doubled if (own := self._counts[row])}
        if len(counts) == len(doubled):
            if not self._hourly and not any(own[2] for own in counts.values()):
                return {row for row, own in counts.items() if (own[0] - 1) * mtu == starts[row][1]}
            if len(hours := sorted({own[:2] for own in counts.values()})) == 2:
                return {row for row, own in counts.items() if own[:2] == hours[1]}
        late = (
            second_hour({row: both[0] for row, both in starts.items()}, doubled, self._series)
            if doubled
            else set()
        )
        if late is None:
            cause = "the clocks show this time twice, and the rows do not tell which is meant"
            advice = "add offsets or a period column, or give --time-zone UTC if the times are"
            raise InvalidInput(f"{self._table.place(min(doubled), self._place)}: {cause}; {advice}")
        return late
