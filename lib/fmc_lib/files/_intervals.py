"""From what a row's cells spell to its start and its end in UTC."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import groupby
from zoneinfo import ZoneInfo

from fmc_lib.files._dates import Order, Spelt

MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Interval:
    starts: list[datetime]  # two in the doubled hour
    minutes: int | None  # if an end is stated


def interval(moment: Spelt | None, order: Order, usual_day: date | None, zone: tzinfo) -> Interval | str:
    """Or what is wrong."""
    day = moment.days.get(order, usual_day) if moment else None
    if moment is None or day is None:
        return "a time is needed" if moment is None else "it names no day; give --day"
    end = moment.end
    stated = [own.offset or (ZoneInfo(own.zone) if own.zone else None) for own in (moment, end or moment)]
    zone = stated[0] or stated[1] or zone
    clock = datetime.combine(day, time()) + (moment.minutes or 0) * MINUTE
    early, late = _in_utc(clock, zone)
    if early > late:
        return f"the clocks of {zone} skip {clock:%Y-%m-%d %H:%M}; for other clocks give --time-zone"
    starts = [(early, late)[moment.fold or 0]] if early == late or moment.fold is not None else [early, late]
    if end is None:
        return Interval(starts, None)
    # 00:59 is the last minute of the hour that ends at 01:00.
    minutes = (end.minutes or 0) + ((end.minutes or 0) % 15 == 14)
    until = datetime.combine(end.days.get(order, day), time()) + minutes * MINUTE
    if early != late and not end.offset and -60 < (by_the_clock := (until - clock) // MINUTE) <= 60:
        return Interval(starts, by_the_clock % 60 or 60)  # Both 02:45 - 02:00 and 02:45 - 03:00 are written.
    ends = _in_utc(until, stated[1] or zone)
    if not end.days and ends[0] <= starts[0]:
        ends = _in_utc(until + timedelta(days=1), stated[1] or zone)
    if ends[0] <= starts[0]:
        return "it does not end after it starts"
    if len(starts) > 1 or (ends[0] < ends[1] and minutes % 60):
        return "the clocks show its start or its end twice; add offsets"
    return Interval(starts, (ends[0] - starts[0]) // MINUTE)


def _in_utc(clock: datetime, zone: tzinfo) -> list[datetime]:
    return [clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)]


def with_last_days(
    moments: Sequence[Spelt | None], order: Order, wanted: date | None
) -> list[Spelt | None] | None:
    """An end that is only a date may be the last day or the next. None if that matters and is open."""
    spans = {
        (moment.days[order], moment.end.days[order])
        for moment in moments
        if moment and moment.days and moment.end and moment.end.minutes is None
    }
    firsts, lasts = {first for first, _ in spans}, {last for _, last in spans}
    after = {last + timedelta(days=1) for last in lasts}
    included = any(first == last for first, last in spans)
    if not included and not firsts & lasts and not all(day.day == 1 for day in firsts | lasts):
        included = bool(firsts & after) or all(day.day == 1 for day in firsts | after)
        if not included and wanted in lasts:
            return None
    return [
        replace(moment, end=replace(moment.end, minutes=1440))
        if included and moment and moment.end and moment.end.minutes is None
        else moment
        for moment in moments
    ]


def repeated_once(
    slots: dict[int, int], doubled: set[int], series: Sequence[Hashable] | None
) -> set[int] | None:
    """The rows of the second hour, if each series has each time once and the doubled times twice.

    `slots` is each row's time by the clock, and `doubled` the rows whose time the clocks show twice.
    """
    places = {row: (series[row] if series else None, slot) for row, slot in slots.items()}
    twice = {places[row] for row in doubled}
    if any(size != 1 + (place in twice) for place, size in Counter(places.values()).items()):
        return None
    return set({places[row]: row for row in sorted(doubled)}.values())


def second_hour(
    slots: dict[int, int], doubled: set[int], series: Sequence[Hashable] | None
) -> set[int] | None:
    """Likewise, or else the rows after the time steps back. None if their order does not tell."""
    if (found := repeated_once(slots, doubled, series)) is not None:
        return found
    found = set()
    for _, run in groupby(enumerate(sorted(doubled)), lambda pair: pair[1] - pair[0]):
        rows = [row for _, row in run]
        turns = [n for n in range(1, len(rows)) if slots[rows[n]] < slots[rows[n - 1]]]
        if len(turns) != 1:
            return None
        found.update(rows[turns[0] :])
    return found
