"""One book, written in many layouts, gives that book or a refusal that names the cause; never another."""

import random
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from fmc_lib.files import Hints, Source
from fmc_lib.files.orders import read_orders
from fmc_schemas import InvalidInput

MARKET, EAST = ZoneInfo("Europe/Brussels"), ZoneInfo("Europe/Helsinki")
DAYS = {date(2025, 11, 4): 24, date(2025, 3, 30): 23, date(2025, 10, 26): 25}


def clock(moment, zone=MARKET, form="%Y-%m-%d %H:%M"):
    return moment.astimezone(zone).strftime(form)


def in_hours(heading, hour, mtu, start):
    quarter = {"quarter": start.minute // 15 + 1} if mtu == 15 else {"minute": start.minute}
    return {"date": clock(start)[:10], heading: hour} | ({} if mtu == 60 else quarter)


# Each from a row's period number, its length, its start and its end.
TIMES = [
    lambda n, mtu, a, b: {"date": clock(a)[:10], "period": n},
    lambda n, mtu, a, b: {"date": clock(a)[:10], "position": n, "resolution": f"PT{mtu}M"},
    lambda n, mtu, a, b: {"date": clock(a)[:10], "hour": (n - 1) * mtu // 60 + 1, "period": n},
    lambda n, mtu, a, b: {"timestamp": a.astimezone(MARKET).isoformat()},
    lambda n, mtu, a, b: {"timestamp": clock(a), "period": n},
    lambda n, mtu, a, b: {"timestamp": clock(a), "hour": (n - 1) * mtu // 60 + 1},
    lambda n, mtu, a, b: {"Time (EET)": clock(a, EAST)},
    lambda n, mtu, a, b: {"start_utc": clock(a, UTC), "end_utc": clock(b, UTC), "start_local": clock(a)},
    lambda n, mtu, a, b: {"delivery start": clock(a), "delivery end": clock(b)},
    lambda n, mtu, a, b: {"start": a.isoformat(), "end": (b - timedelta(seconds=1)).isoformat()},
    lambda n, mtu, a, b: {"MTU (CET/CEST)": " - ".join(clock(t, form="%d.%m.%Y %H:%M") for t in (a, b))},
    lambda n, mtu, a, b: {"date": clock(a)[:10], "time": f"{clock(a)[11:]} - {clock(b)[11:]}"},
    lambda n, mtu, a, b: in_hours("hour", (n - 1) * mtu // 60 + 1, mtu, a),
    lambda n, mtu, a, b: in_hours("hour", a.astimezone(MARKET).hour, mtu, a),
    lambda n, mtu, a, b: in_hours("Stunde", a.astimezone(MARKET).hour + 1, mtu, a),
    lambda n, mtu, a, b: in_hours("hour (UTC)", a.hour, mtu, a) | {"date": clock(a, UTC)[:10]},
    lambda n, mtu, a, b: {"date": clock(a)[:10], "Lieferzeit": clock(a)[11:]},
]
SIDES = [
    (lambda side, mw: {"side": side, "volume": mw}, {}),
    (lambda side, mw: {"side": side[0] + "!x", "volume": mw}, {"buy": "B!X", "sell": "s!x"}),
    (lambda side, mw: {"volume": mw if side == "sell" else -mw}, {"sells": "positive"}),
    (lambda side, mw: {"MW": -mw if side == "sell" else mw}, {"sells": "negative"}),
    (lambda side, mw: {"buy (MW)": "", "sell (MW)": ""} | {f"{side} (MW)": mw}, {}),
]
EXTRAS = [
    {},
    {},
    {"remark": "x"},
    {"currency": "EUR"},
    {"status": "active"},
    {"week": 7},
    {"status": "draft"},
]
CAUSES = ("--column", "--hours", "--sells", "--buy", "show this time twice")


def test_every_layout_gives_the_book_or_names_the_cause():
    chance, read = random.Random(14), set()
    for turn in range(8 * len(TIMES)):
        (day, hours), mtu = chance.choice(list(DAYS.items())), chance.choice([15, 30, 60, 60])
        midnight, step = datetime.combine(day, time(), MARKET).astimezone(UTC), timedelta(minutes=mtu)
        book = [
            (n, side, chance.randrange(-50, 300), chance.randrange(1, 500))
            for n in range(1, hours * 60 // mtu + 1)
            for side in ["buy", "sell", "sell"][: 2 + turn % 3 // 2]
        ]
        times, (sides, said), extra = TIMES[turn % len(TIMES)], chance.choice(SIDES), chance.choice(EXTRAS)
        rows = [
            times(n, mtu, midnight + (n - 1) * step, midnight + n * step)
            | sides(side, mw)
            | {"price": price}
            | extra
            for n, side, price, mw in book
        ]
        headings = chance.sample(list(rows[0]), len(rows[0]))
        text = "\n".join(
            ";".join(map(str, cells)) for cells in [headings, *(map(row.get, headings) for row in rows)]
        )
        hints = Hints(zone="A", **(said if chance.random() < 0.9 else {}))
        try:
            found = read_orders(Source("book", text.encode(), hints), None)
        except InvalidInput as refusal:
            cause = refusal.problems[0]
            assert any(words in cause for words in CAUSES), (text[:200], cause)
            continue
        orders = [(own.period, own.side, own.price, own.quantity) for own in found.books["A"].curve_orders]
        assert (found.day, found.mtu_minutes, orders) == (day, mtu, book), text[:200]
        read.add(times)
    assert read == set(TIMES[:-1])
