"""OMIE's `marginalpdbc`: a title, a line for each period of the day, and a star."""

import csv
import re
from collections.abc import Iterator
from datetime import date, timedelta

from fmc_lib.files import Source
from fmc_lib.files.prices._series import DAY_AHEAD, Series
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR, midnight, periods_in_day
from fmc_schemas.faults import shown

_ZONES = ("PT", "ES")  # In the order of the columns.
_CLOCK = "Europe/Madrid"
_TITLE = re.compile(r"\W*MARGINALPDBC(PT)?\W*", re.IGNORECASE)
_ROW = re.compile(r'[\s"]*[0-9]{4}[ "]*([;,\t|])')
# Prices are in cents, so three digits after a mark would be thousands.
_PRICE = re.compile(r"[+-]?[0-9]{1,6}([.,][0-9]{1,2}|[.,][0-9]{2}00+|([.,][0-9]+)?[eE][+-]?0?[0-5])?")
_LAYOUT = "year, month, day, period, Portugal's price and Spain's"

_Prices = dict[int, list[float]]  # by period


def has_title(source: Source) -> bool:
    return any(map(_TITLE.fullmatch, source.beginning().replace("\xef\xbb\xbf", "").splitlines()))


def read_prices(source: Source) -> Iterator[Series]:
    for day, prices in _days(source).items():
        counts = {periods_in_day(day, _CLOCK, minutes): minutes for minutes in (60, 15)}
        if len(prices) not in counts or set(prices) != set(range(1, len(prices) + 1)):
            hours, quarters = counts
            raise source.fault(
                f"{day} has {len(prices)} periods, numbered {min(prices)} to {max(prices)}, which are "
                f"neither its {hours} hours nor its {quarters} quarter-hours"
            )
        first, step = midnight(day, _CLOCK), timedelta(minutes=counts[len(prices)])
        for column, zone in enumerate(_ZONES):
            own = [(first + (n - 1) * step, first + n * step, both[column]) for n, both in prices.items()]
            yield Series(source, zone, counts[len(prices)], own, {"contract": DAY_AHEAD})


def _days(source: Source) -> dict[date, _Prices]:
    days: dict[date, _Prices] = {}
    begun = closed = False
    for number, line in enumerate(source.text().split("\n"), 1):
        if not (bare := re.sub(r'[\s";,|]', "", line)):
            continue
        if _TITLE.fullmatch(line):
            begun, closed = True, False
        elif bare == "*":
            closed = True
        elif row := _ROW.match(line):
            day, period, prices = _row(source, f"line {number}", line, row[1])
            if days.setdefault(day, {}).setdefault(period, prices) != prices:
                raise source.fault(f"line {number}: period {period} of {day} has other prices above")
        elif begun and not closed:
            raise source.fault(f"line {number}: {shown(line)} is not {_LAYOUT}")
        else:
            source.note(f"left out: line {number}, {shown(line)}")
    if not closed:
        # The first six hours of a day of quarter-hours would pass for a day of hours.
        raise source.fault("it does not end with a line '*', so it may be cut short")
    return days


def _row(source: Source, place: str, line: str, separator: str) -> tuple[date, int, list[float]]:
    cells = [
        cell.strip() for cell in next(csv.reader([line[:1000]], delimiter=separator, skipinitialspace=True))
    ]
    if more := [cell for cell in cells[6:] if cell]:
        raise source.fault(
            f"{place}: {shown(more[0])} follows {_LAYOUT}; it may be another zone, a currency or a status"
        )
    try:
        year, month, of_month, period = (int(re.sub("[.,]0$", "", cell)) for cell in cells[:4])
        day = date(year, month, of_month)
    except (ValueError, OverflowError):
        day = date.min
    if len(cells) < 6 or not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise source.fault(f"{place}: {shown(line)} is not {_LAYOUT}")
    prices = [cell.replace("\N{MINUS SIGN}", "-") for cell in cells[4:6]]
    for price in prices:
        if not _PRICE.fullmatch(price):
            raise source.fault(f"{place}: {shown(price)} is not a price in EUR/MWh, to the cent")
    return day, period, [float(price.replace(",", ".")) for price in prices]
