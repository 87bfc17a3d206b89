"""Which period of which day each row of a table is about."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from math import gcd
from zoneinfo import ZoneInfo

from fmc_lib.files._dates import Spelt, possible_orders, read_moment
from fmc_lib.files._source import Source, listed
from fmc_lib.files._tables import Table, as_whole, key
from fmc_schemas.auction import TIME_ZONE, Auction, midnight, periods_in_day
from fmc_schemas.faults import InvalidInput, shown

TIMES: tuple[str, ...] = (
    "datetimeutc",
    "startutc",
    "timestamputc",
    "timeutc",
    "utc",
    "timestamp",
    "datetime",
    "deliverystart",
)
TIMES += ("starttime", "start", "time", "mtu", "deliverymtu", "interval", "startlocal", "localtime")
DAYS = ("deliveryday", "deliverydate", "date", "day", "dday", "businessday", "fecha", "datum")
HOURS = ("hour", "hourending", "hora", "stunde", "heure")
NUMBERS = ("period", "periodo", "position", "sort", "quarterhour", *HOURS)
ALL = (*TIMES, *DAYS, *NUMBERS, "endutc", "end", "deliveryend", "endtime")

_NUMBER = re.compile(r"(?:[hp]|hour |period )?0*(\d{1,3})([ab])?(?:q([1-4]))?", re.ASCII)


@dataclass(frozen=True)
class Periods:
    """Of the one day that is read."""

    day: date | None
    mtu_minutes: int
    numbers: list[int | None]  # by row; None for another day's, and 0 for a row that holds in every period
    guessed: bool = False  # they are only numbered, so nothing but their count tells their length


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

    If the period is `optional`, a row may leave its cell empty.
    """
    return _Reader(table, terms, series, optional).periods()


class _Reader:
    def __init__(
        self, table: Table, terms: Auction | None, series: Sequence[Hashable] | None, optional: bool
    ) -> None:
        self._optional = optional
        self._table, self._terms, self._series, self._hints = table, terms, series, table.source.hints
        self._wanted = terms.delivery_day if terms else self._hints.day
        self._market = terms.time_zone if terms else TIME_ZONE
        self._time, self._day, self._number = (table.column(*names) for names in (TIMES, DAYS, NUMBERS))
        if self._number is not None and self._time is None and ":" in "".join(table.cells(self._number)[:1]):
            self._time, self._number = self._number, None
        elif (
            self._time is not None and self._number is None and all(map(_count, set(table.cells(self._time))))
        ):
            self._time, self._number = None, self._time

    def periods(self) -> Periods:
        table, moments = self._table, self._moments()
        clocked = any(moment and (moment.minutes or moment.length) for moment in moments.values())
        if clocked or (self._time is not None and self._number is None):
            found = self._by_the_clock(moments)
        else:
            found = self._by_number(moments)
        table.check()
        return found

    def _cells(self) -> list[tuple[str, str]]:
        return list(zip(self._table.cells(self._day), self._table.cells(self._time), strict=True))

    def _moments(self) -> dict[tuple[str, str], Spelt | None]:
        """Each different pair of a day's and a time's cell, with one reading of its day."""
        table, moments = self._table, dict[tuple[str, str], Spelt | None]()
        for row, cells in enumerate(self._cells()):
            if cells not in moments:
                day, clock = (read_moment(cell) if cell else None for cell in cells)
                for column, cell, read in zip((self._day, self._time), cells, (day, clock), strict=True):
                    if cell and read is None:
                        table.complain(row, column, f"{shown(cell)} is not a date or a time that can be read")
                if clock and day and not clock.days:
                    clock = Spelt(day.days, clock.minutes, clock.offset, clock.fold, clock.length)
                moments[cells] = clock or day
        table.check()
        read_ones = [moment for moment in moments.values() if moment]
        orders = possible_orders(read_ones, self._wanted)
        if stated := self._hints.date_order:
            orders = [stated] if all(stated in moment.days for moment in read_ones if moment.days) else []
        if len(orders) != 1:
            row = next(
                n
                for n, c in enumerate(self._cells())
                if (m := moments[c]) and len({*m.days.values(), None}) + (len(m.days) == 1) > 2
            )
            column = self._day if self._day is not None else self._time
            cause = (
                "could be day/month or month/day" if orders else "and the other dates do not share one order"
            )
            advice = "give --day YYYY-MM-DD, or --date-order dmy or mdy"
            raise InvalidInput(
                f"{table.place(row, column)}: {shown(table.cells(column)[row])} {cause}; {advice}"
            )
        self._order = orders[0]
        return moments

    def _by_number(self, moments: dict[tuple[str, str], Spelt | None]) -> Periods:
        table, column = self._table, self._number
        days = [
            moment.days.get(self._order) if (moment := moments[cells]) else None for cells in self._cells()
        ]
        day = chosen_day(table.source, set(filter(None, days)), self._wanted) if any(days) else self._wanted
        for row in (row for row, own in enumerate(days) if own is None and any(days[:1] + days[-1:])):
            table.complain(row, self._day, "a day is needed")
        ours = [own in (None, day) for own in days]
        if column is None:
            return Periods(
                day, self._terms.mtu_minutes if self._terms else 60, [0 if yes else None for yes in ours]
            )
        cells = table.cells(column)
        counts = {cell: _count(cell) for cell, yes in zip(cells, ours, strict=True) if yes}
        hourly = key(table.headings[column]) in HOURS
        mtu = self._numbered_mtu([count for count in counts.values() if count], hourly)
        most = periods_in_day(day, self._market, mtu) if day else 25 * 60 // mtu
        numbers = _numbered(counts, hourly, most)
        for row, cell in enumerate(cells):
            if ours[row] and not 1 <= numbers[cell] <= most and (cell or not self._optional):
                table.complain(row, column, f"{shown(cell)} is not one of the day's periods, 1 to {most}")
        by_row = [numbers[cell] if yes else None for cell, yes in zip(cells, ours, strict=True)]
        return Periods(day, mtu, by_row, guessed=not hourly and not self._hints.file_mtu)

    def _numbered_mtu(self, counts: list[tuple[int, str, int]], hourly: bool) -> int:
        hints, terms, last = self._hints, self._terms, max((count[0] for count in counts), default=1)
        if hints.file_mtu or any(count[2] for count in counts) or hourly:
            return hints.file_mtu or (15 if any(count[2] for count in counts) else 60)
        return period_length(self._table.source, last, terms)

    def _by_the_clock(self, moments: dict[tuple[str, str], Spelt | None]) -> Periods:
        table, cells = self._table, self._cells()
        column = self._time if self._time is not None else self._day
        in_utc = column is not None and re.search("utc|gmt", table.headings[column], re.I)
        zone = ZoneInfo("UTC" if in_utc else self._hints.time_zone or self._market)
        starts = {pair: self._starts(moment, zone) for pair, moment in moments.items()}
        for row, pair in enumerate(cells):
            if isinstance(fault := starts[pair], str):
                table.complain(row, column, fault)
        table.check()
        readings = {pair: both for pair, both in starts.items() if not isinstance(both, str)}
        market = ZoneInfo(self._market)
        days = {both[0].astimezone(market).date() for both in readings.values()}
        day = chosen_day(table.source, days, self._wanted) if days else self._wanted
        if day is None:
            return Periods(None, 60, [])
        first, length = midnight(day, self._market), periods_in_day(day, self._market, 1)
        minutes = {
            pair: [(start - first) // timedelta(minutes=1) for start in both]
            for pair, both in readings.items()
        }
        ours = {pair: both for pair, both in minutes.items() if 0 <= both[0] < length}
        lengths = [moment.length or 60 for pair in ours if (moment := moments[pair])]
        mtu = self._hints.file_mtu or gcd(60, *lengths, *(both[0] for both in ours.values()))
        counts = [_count(cell) for cell in table.cells(self._number)] if self._number is not None else []
        if counts and not self._hints.file_mtu and key(table.headings[self._number or 0]) not in HOURS:
            # A period's number shows the length of a period where its start alone does not.
            numbered = [
                (ours[pair], count[0])
                for pair, count in zip(cells, counts, strict=True)
                if pair in ours and count
            ]
            fitting = [m for m in (mtu, 30, 15) if all((n - 1) * m in both for both, n in numbered)]
            if not fitting:
                raise table.source.fault("its times and its period numbers disagree; check --time-zone")
            mtu = fitting[0]
        folds = self._folds([ours.get(pair) for pair in cells], counts, mtu, column)
        for row, pair in enumerate(cells):
            if (
                pair in ours
                and (ours[pair][0] % max(mtu, 15) or mtu not in (15, 30, 60))
                and ours[pair][0] % 60
            ):
                table.complain(row, column, "it does not begin a period of 15, 30 or 60 minutes")
        numbers = [
            ours[pair][folds.get(row, 0)] // mtu + 1 if pair in ours else None
            for row, pair in enumerate(cells)
        ]
        return Periods(day, mtu if mtu in (15, 30) else 60, numbers)

    def _starts(self, moment: Spelt | None, zone: ZoneInfo) -> list[datetime] | str:
        """In UTC: two in the doubled hour. Or what is wrong."""
        day = moment.days.get(self._order, self._wanted) if moment else None
        if moment is None or day is None:
            return "a time is needed" if moment is None else "it names no day; give --day"
        clock = datetime.combine(day, time()) + timedelta(minutes=moment.minutes or 0)
        if moment.offset:
            return [clock.replace(tzinfo=moment.offset).astimezone(UTC)]
        early, late = (clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if early > late:
            return f"the clocks of {zone.key} skip {clock:%Y-%m-%d %H:%M}; for other clocks give --time-zone"
        return (
            [(early, late)[moment.fold or 0]] if early == late or moment.fold is not None else [early, late]
        )

    def _folds(
        self,
        minutes: list[list[int] | None],
        counts: list[tuple[int, str, int] | None],
        mtu: int,
        column: int | None,
    ) -> dict[int, int]:
        """For each row in the doubled hour, whether it is in the second."""
        doubled = {row: both for row, both in enumerate(minutes) if both and len(both) == 2}
        if counts and not (self._number is not None and key(self._table.headings[self._number]) in HOURS):
            return {
                row: int(((counts[row] or (0,))[0] - 1) * mtu == both[1]) for row, both in doubled.items()
            }
        series = self._series or [None] * len(minutes)
        sizes = Counter((series[row], both[0]) for row, both in enumerate(minutes) if both)
        twice = {(series[row], both[0]) for row, both in doubled.items()}
        folds: dict[int, int] = {}
        if all(size == 1 + (slot in twice) for slot, size in sizes.items()):
            for row, both in doubled.items():  # Each series has each time once, so the repeat is the second.
                folds[row] = int((series[row], both[0]) not in twice)
                twice.discard((series[row], both[0]))
            return folds
        for _, run in groupby(enumerate(doubled), lambda pair: pair[1] - pair[0]):
            rows = [row for _, row in run]
            turns = [n for n in range(1, len(rows)) if doubled[rows[n]][0] < doubled[rows[n - 1]][0]]
            if len(turns) != 1:
                cause = "the clocks show this time twice, and the rows do not tell which is meant"
                advice = "add offsets or a period column, or give --time-zone UTC if the times are"
                raise InvalidInput(f"{self._table.place(rows[0], column)}: {cause}; {advice}")
            folds |= {row: int(n >= turns[0]) for n, row in enumerate(rows)}
        return folds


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


def _count(cell: str) -> tuple[int, str, int] | None:
    """Such as 7, H07, 3B or H7Q2: the number, the mark of a doubled hour, and the quarter."""
    found = _NUMBER.fullmatch(as_whole(cell).lower())
    return (int(found[1]), found[2] or "", int(found[3] or 0)) if found else None


def _numbered(counts: dict[str, tuple[int, str, int] | None], hourly: bool, most: int) -> dict[str, int]:
    """Hours may count from 0, and may follow the clock through its change."""
    present = {count[0] for count in counts.values() if count}
    shift = int(hourly and 0 in present)
    doubled = min((count[0] for count in counts.values() if count and count[1]), default=None)
    skipped = 3 - shift if most == 23 and 24 - shift in present and 3 - shift not in present else None
    numbers = dict.fromkeys(counts, 0)
    for cell, count in counts.items():
        if count:
            number = count[0] + shift + (doubled is not None and (count[0] > doubled or count[1] == "b"))
            number -= skipped is not None and count[0] > skipped
            numbers[cell] = 4 * (number - 1) + count[2] if count[2] else number
    return numbers
