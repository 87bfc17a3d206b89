"""One network, written in many layouts. Each gives that network, or a refusal that names its cause."""

import json
import random
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from fmc_lib.files import Hints, Source
from fmc_lib.files.domains import import_domain
from fmc_schemas import InvalidInput

MARKET, ATHENS = ZoneInfo("Europe/Brussels"), ZoneInfo("Europe/Athens")
NAMES = {"DE": ["DE", "de", "DE_LU", "DE-LU", "10Y1001A1001A82H"], "ES": ["ES", "es", "10YES-REE------0"]}
CLOCK = "%Y-%m-%d %H:%M"


def local(moment, zone=MARKET, form=CLOCK):
    return moment.astimezone(zone).strftime(form)


# Each gives the cells for a start, an end and the period's number. Those with an end may last any time.
WITH_END = [
    lambda start, end, _: {"start": start.isoformat(), "end": end.isoformat()},
    lambda start, end, _: {"MTU (UTC)": f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}"},
    lambda start, end, _: {"valid from": local(start), "valid to": local(end)},
]
WITHOUT_END = [
    lambda start, *_: {"dateTimeUtc": f"{start:%Y-%m-%dT%H:%M:%SZ}"},
    lambda start, *_: {"mtu": str(start.astimezone(MARKET))},
    lambda start, *_: {"timestamp": local(start)},
    lambda start, *_: {"time (EET)": local(start, ATHENS)},
    lambda start, *_: {"date": local(start, form="%d.%m.%Y"), "time": local(start, form="%H:%M")},
    lambda start, _, number: {"date": local(start, form="%Y-%m-%d"), "period": number},
    lambda start, *_: {
        "date": local(start, form="%Y-%m-%d"),
        "hour": start.astimezone(MARKET).hour,
        "minute": start.minute,
    },
    lambda start, *_: {"Liefertermin": local(start)},
]
EXTRAS = [{}] * 4 + [{"Id_day": 1}, {"comment": "checked"}, {"weight": 0.5}, {"approved": 1}, {"unit": "GW"}]
CAUSES = ("--column", "--mtu", "--time-zone", "--hours", "add offsets")


def file_of(chance, zero, quarters, series):
    """`series` pairs the quarter-hours that a figure lasts with the cells for a quarter-hour."""
    layout, extra = chance.choice(WITH_END + WITHOUT_END), chance.choice(EXTRAS)
    finest = min(length for length, _ in series)
    mixed = layout in WITH_END or (layout in WITHOUT_END[1:5] and chance.random() < 0.5)
    records = []
    for quarter in range(quarters):
        for length, cells in series:
            if quarter % (step := length if mixed else finest) == 0:
                start, end = (zero + timedelta(minutes=15 * n) for n in (quarter, quarter + step))
                records.append(layout(start, end, quarter // step + 1) | cells(quarter) | extra)
    headings, mark = chance.sample(list(records[0]), len(records[0])), chance.choice(",;\t")
    lines = [headings, *([str(record[name]) for name in headings] for record in records)]
    return json.dumps(records) if chance.random() < 0.3 else "\n".join(map(mark.join, lines))


def is_read(seed):
    chance = random.Random(seed)
    day = chance.choice([date(2025, 6, 17), date(2025, 3, 30), date(2025, 10, 26)])
    zero, last = (datetime.combine(day + timedelta(n), time(), MARKET).astimezone(UTC) for n in (0, 1))
    quarters = (last - zero) // timedelta(minutes=15)
    a, b, c, d = (chance.choice([1, 2, 4]) for _ in range(4))
    prefix, germany, spain = chance.choice(["ptdf_", ""]), *(chance.choice(own) for own in NAMES.values())

    def row(name, sign, length):
        ptdf = {f"{prefix}DE": sign * 0.25, f"{prefix}FR": -sign * 0.5}
        return length, lambda n: {"name": name, "ram": 100 + n // length, **ptdf}

    def border(one, other, length):
        return length, lambda n: {"from": one, "to": other, "ntc": 500 + n // length}

    tables = [row("up", 1, a), row("down", -1, b)], [border(germany, spain, c), border("ES", "DE", d)]
    hints = Hints(mtu=15)
    files = [Source("file", file_of(chance, zero, quarters, own).encode(), hints) for own in tables]
    try:
        case = json.loads(b"".join(import_domain([(file, None) for file in files]).json()))
    except InvalidInput as refusal:
        assert any(cause in str(refusal) for cause in CAUSES), seed  # noqa: PT017
        return False
    (region,), (link,) = case["network"]["regions"], case["network"]["links"]
    assert (case["delivery_day"], case["periods"]) == (str(day), quarters), seed
    assert sorted(zone["id"] for zone in case["zones"]) == ["DE", "ES", "FR"], seed
    assert sorted((own["period"], own["ptdf"]["DE"], own["ram"]) for own in region["constraints"]) == [
        (n + 1, factor, 100 + n // length)
        for n in range(quarters)
        for factor, length in ((-0.25, b), (0.25, a))
    ], seed
    ways = link["from"], link["capacity_forward"], link["capacity_backward"]
    assert ways == ("DE", *([500 + n // length for n in range(quarters)] for length in (c, d))), seed
    return True


def test_no_layout_gives_another_network():
    assert sum(map(is_read, range(120))) > 60
