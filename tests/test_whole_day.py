"""Every market of a day together: the docs' worked day, and what holds for random ones."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest
from grids import matpower
from markets import ROOT, bid, buy, link, market, sell
from whole_day import exchange_of, run, services, table

from fmc_schemas import Calculation, CapacityRules, ContinuousOrder, FuturesOrder

DAY, EVE = date(2026, 6, 16), date(2026, 6, 15)
BIDS = "id,participant,zone,period,direction,quantity,price"
CONTRACTS, METERS = "id,participant,counterparty,zone,side,period,quantity", "participant,zone,period,metered"


def trade_a_future(exchange, zone, seller, buyer, megawatts, price):
    for name, side in ((seller, "sell"), (buyer, "buy")):
        order = FuturesOrder(id="f", participant=name, side=side, quantity=megawatts, price=price)
        exchange.submit_futures_order(f"{zone}/base/{DAY}", order)


def trade_continuously(day, *orders):
    day.coordinator.open_intraday(day.auction_id, by_clock=False)
    for n, (name, zone, side, period, megawatts, price) in enumerate(orders):
        order = ContinuousOrder(
            id=f"{n}", participant=name, zone=zone, side=side, period=period, quantity=megawatts, price=price
        )
        exchange_of(day, zone).submit_intraday_order(day.auction_id, order)
    day.coordinator.close_intraday(day.auction_id)
    for exchange in day.exchanges:
        exchange.settle_intraday(day.auction_id)  # Each has then heard of every fill.


def test_the_worked_day():
    def hourly(kind, name, megawatts, price):
        return [kind(f"{name}{hour}", megawatts, price, hour, participant=name) for hour in range(1, 25)]

    north = hourly(sell, "wind", 50, 0) + hourly(sell, "hydro", 100, 20) + hourly(buy, "town", 40, 100)
    south = hourly(sell, "gas", 100, 50) + hourly(buy, "city", 80, 100)
    zones = [{"id": zone, "tso": f"TSO {zone}"} for zone in "NS"]
    with services(
        market({"N": north, "S": south}, links=[link("N", "S", 30)], periods=24, zones=zones)
    ) as day:
        name, (n, s), px = day.auction_id, day.tsos.values(), exchange_of(day, "N")
        day.load()
        trade_a_future(px, "N", "wind", "town", 10, 25)
        run(day)
        px.settle_futures(EVE)
        trade_continuously(day, ("hydro", "N", "sell", 1, 5, 22), ("wind", "N", "buy", 1, 5, 22))
        n.notify(name, table(CONTRACTS, "c,hydro,town,N,sell,1,4", "c,town,hydro,N,buy,1,4"))
        for tso, offer, need in (
            (n, "b,hydro,N,1,up,20,30", "N,1,10"),
            (s, "b,gas,S,1,down,10,15", "S,1,-4"),
        ):
            tso.bid_for_balancing(name, table(BIDS, offer))
            tso.state_needs(name, table("zone,period,megawatts", need))
        day.coordinator.balance(name, 1)
        n.send_readings(name, table(METERS, "wind,N,1,35", "hydro,N,1,35"))
        s.send_readings(name, table(METERS, "city,S,1,-76"))
        assert [tso.settle_imbalances(name).remainder for tso in (n, s)] == [{"TSO N": 0}, {"TSO S": 0}]
        n.send_readings(name, table(METERS, "wind,N,1,37"))
        lines = [("Futures", own) for own in px.futures_statement(EVE).lines]
        for exchange in day.exchanges:
            lines += [("Day-ahead", own) for own in exchange.settle(name).lines]
            lines += [("Intraday", own) for own in exchange.settle_intraday(name).lines]
        lines += [("Day-ahead", own) for own in n.settle(name).lines]
        for zone, tso in zip("NS", (n, s), strict=True):
            for own in tso.balancing_statement(name).lines:
                if own.role == "participant" or own.name == f"TSO {zone}":
                    lines.append(
                        (
                            "Correction"
                            if "version" in own.entry
                            else own.entry.split()[0].strip(",").title(),
                            own,
                        )
                    )
    found = Counter()
    for column, own in lines:
        found[own.name, column] += own.amount
    text = (ROOT / "docs/worked-day.md").read_text().partition("| EUR received")[2]
    head, _, *rows = (
        [cell.strip() for cell in row.strip("|").split("|")] for row in text.splitlines() if "|" in row
    )
    assert len(rows) == 7
    for who, *cells in rows:
        assert [found[who, column] for column in head if column] == [
            int(cell.replace(",", "")) for cell in cells
        ], who


@pytest.mark.parametrize("seed", range(3))
def test_ledgers_add_up_and_agree_and_who_delivers_has_no_imbalance(seed):
    dice, periods, zones, firms = random.Random(seed), range(1, 4), "123", ["ash", "elm", "oak"]

    def amount(most):
        return round(dice.uniform(1, most), 1)

    books = {
        zone: [
            kind(
                f"{firm}{kind.__name__}{t}", amount(300), round(dice.uniform(*prices), 2), t, participant=firm
            )
            for kind, prices in ((sell, (30 * int(zone) - 30, 30 * int(zone))), (buy, (40, 150)))
            for firm in firms
            for t in periods
        ]
        for zone in zones
    }
    owners = [
        {"id": zone, "tso": tso, "exchange": px} for zone, tso, px in zip(zones, "AAB", "XYY", strict=True)
    ]
    case = market(books, bids=[bid("move", "1", "3", 12.5, 500, 2)], periods=3, mtu_minutes=15, zones=owners)
    grid = matpower(
        [(1, 100, 100), (2, 100, 100), (3, 100, 100)], [(1, 2, 0.1, 70), (2, 3, 0.1, 300), (1, 3, 0.1, 40)]
    )
    with services(case) as day:
        name, tsos, sold = day.auction_id, dict(zip(zones, map(day.tsos.get, "AAB"), strict=True)), Counter()
        for tso in day.tsos.values():
            tso.open_auction(name, day._case)
            tso.upload_grid("g", grid.encode())
            tso.calculate_domain(
                name, Calculation(grid="g", rules=CapacityRules(contingencies="none", elements=["1-2-1"]))
            )
        day.load_market()
        px = exchange_of(day, "1")
        trade_a_future(px, "1", "ash", "oak", amount(20), round(dice.uniform(0, 90), 2))
        px.settle_futures(EVE - timedelta(days=1), {f"1/base/{DAY}": round(dice.uniform(0, 90), 2)})
        result = run(day)
        for zone, order in [(own, each) for own in zones for each in books[own]]:
            taken = result.accepted[zone].curve_orders.get(order["id"], 0)
            sold[order["participant"], zone, order["period"]] += taken if order["side"] == "sell" else -taken
        sold.update({("trader", "1", 2): 12.5, ("trader", "3", 2): -12.5})
        sides = [
            (dice.choice(firms), dice.choice(zones), dice.choice(["buy", "sell"]), dice.choice(periods))
            for _ in range(24)
        ]
        trade_continuously(day, *((*own, amount(20), round(dice.uniform(40, 60), 2)) for own in sides))
        for fill in (fill for exchange in day.exchanges for fill in exchange.intraday_fills(name)):
            sold[fill.participant, fill.zone, fill.period] += fill.quantity * (
                1 if fill.side == "sell" else -1
            )
        for zone, tso in tsos.items():
            (one, other), megawatts = dice.sample(firms, 2), amount(30)
            both = [
                ("c", one, other, zone, "sell", 1, megawatts),
                ("c", other, one, zone, "buy", 1, megawatts),
            ]
            tso.notify(name, table(CONTRACTS, *both, ("unanswered", one, other, zone, "sell", 2, 9)))
            sold.update({(one, zone, 1): megawatts, (other, zone, 1): -megawatts})
            ways = [
                (way, dice.choice(firms), round(dice.uniform(*span), 2))
                for way, span in (("up", (95, 150)), ("down", (-9, 20)))
            ]
            offers = [(way + zone, firm, zone, way, 999, price) for way, firm, price in ways]
            tso.offer_redispatch(name, table("id,participant,node,direction,quantity,price", *offers))
            tso.bid_for_balancing(
                name,
                table(
                    BIDS,
                    *(
                        (f"{way}{zone}{t}", firm, zone, t, way, 90, price)
                        for way, firm, price in ways
                        for t in periods
                    ),
                ),
            )
            tso.state_needs(
                name, table("zone,period,megawatts", *((zone, t, amount(80) - 40) for t in periods))
            )
        assert day.coordinator.redispatch(name).cost > 0
        for t in periods:
            assert not any(day.coordinator.balance(name, t).unmet.values())
        assert day.coordinator.redispatch(name).overloads == []
        for tso in day.tsos.values():
            for own in (*tso.redispatch_activations(name), *tso.balancing_activations(name)):
                sold[own.participant, own.zone, own.period] += own.megawatts * (
                    1 if own.direction == "up" else -1
                )
        sold["oak", "3", 3] += 7  # The one that does not deliver what it sold.
        for tso in day.tsos.values():
            tso.send_readings(
                name, table(METERS, *((*place, mw) for place, mw in sold.items() if tsos[place[1]] is tso))
            )
        rows = [row for tso in day.tsos.values() for row in tso.settle_imbalances(name).imbalances]
        assert {(r.participant, r.zone, r.period): r.imbalance for r in rows if r.imbalance} == {
            ("oak", "3", 3): 7
        }
        px.give_day_ahead_prices("1", DAY, [None] * 3 + [33.33] * 93)
        assert px.settle_futures(EVE).final_prices
        at_exchanges = [[*own.settle(name).lines, *own.settle_intraday(name).lines] for own in day.exchanges]
        central = [*day.coordinator.settle(name).lines, *day.coordinator.settle_intraday(name).lines]
        at_tsos = [
            [
                *own.settle(name).lines,
                *own.redispatch_statement(name).lines,
                *own.balancing_statement(name).lines,
            ]
            for own in day.tsos.values()
        ]
        futures = [
            own for before in (0, 1) for own in px.futures_statement(EVE - timedelta(days=before)).lines
        ]
    for ledger in (*at_exchanges, central, *at_tsos, futures):
        assert ledger
        assert sum(own.amount for own in ledger) == 0

    def held(lines, role, *words):
        sums = Counter()
        for own in (
            own
            for own in lines
            if own.role == role and any(word in f"{own.entry} {own.item}" for word in words)
        ):
            sums[own.name] += own.amount
        return {name: amount for name, amount in sums.items() if amount}

    assert (
        held(at_exchanges[0] + at_exchanges[1], "exchange", "transfer")
        == held(central, "exchange", "transfer")
        != {}
    )
    assert held(central, "tso", "")["all"] == -sum(held(at_tsos[0], "coupling", "").values())
    for words in ("congestion income", "shared", "exchanged"):
        assert held(at_tsos[0], "tso", words) == held(at_tsos[1], "tso", words) != {}
