"""Meter readings, imbalance prices, and their settlement. Whatever changes later is booked as a
correction."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.errors import NotFound
from fmc_lib.files.activation import place_faults
from fmc_lib.imbalance import Activation, Reading, imbalance_price, imbalances, summed
from fmc_lib.ledger import Trades, balances, cents, entry, exact, period_spans, total
from fmc_lib.ledger.store import book_more, subject
from fmc_lib.names import require_distinct
from fmc_lib.positions import added_up
from fmc_lib.service import Caller
from fmc_schemas import Auction
from fmc_schemas.balancing import Imbalance, ImbalanceSettlement, MeterReading, ProductPrice
from fmc_schemas.faults import refuse
from fmc_schemas.money import Line
from fmc_schemas.positions import Positions
from fmc_tso.activation.decisions import Decisions, changing, day_of
from fmc_tso.activation.figures import put_figures, read_figures
from fmc_tso.activation.money import accounts, with_tso
from fmc_tso.activation.offers import require_plain_names
from fmc_tso.balancing.service import MARKET
from fmc_tso.imbalance._positions import sales_in, traded
from fmc_tso.imbalance.bilateral import VERSIONS

if TYPE_CHECKING:
    from fmc_tso.service import Tso

_LEARNT = Decisions("positions", Positions, "positions")


class _Learnt(BaseModel):
    day: str
    positions: Positions


def _keep(connection: sa.Connection, learnt: _Learnt) -> None:
    _LEARNT.forget(connection, learnt.day, before=2)
    _LEARNT.decide(connection, learnt.day, 1, learnt.positions)


def apply_released_note(connection: sa.Connection, note: str) -> None:
    _keep(connection, _Learnt.model_validate_json(note))


class Imbalances:
    def __init__(self, party: "Tso") -> None:
        self._party, self._database, self._correcting = party, party.database, threading.Lock()

    def meter(self, day: str, readings: Sequence[MeterReading]) -> None:
        auction, zones = day_of(self._party, day), set(self._party.balancing.zones(day))
        refuse(place_faults("the reading", readings, auction, zones, "participant"))
        names = {reading.participant for reading in readings}
        with changing(self._party, day) as connection:
            known = {
                own.participant for held in _LEARNT.read(connection, day).values() for own in held.positions
            }
            require_plain_names(connection, day, names - known, Caller("operator", ""))
            require_distinct(names, known)
            put_figures(
                connection, day, "reading", {((r.participant, r.zone), r.period): r.metered for r in readings}
            )
        self.correct(day)

    def report_prices(self, day: str, prices: Sequence[ProductPrice]) -> None:
        auction, zones = day_of(self._party, day), set(self._party.balancing.zones(day))
        refuse(place_faults("the price", prices, auction, zones, "product", "direction"))
        with changing(self._party, day) as connection:
            put_figures(
                connection,
                day,
                "product price",
                {((p.zone, p.direction, p.product), p.period): p.price for p in prices},
            )
        self.correct(day)

    def prices(self, day: str) -> dict[str, list[float | None]]:
        auction, held = day_of(self._party, day), self._party.schedules.results.held(day)
        prices: dict[str, list[float | None]] = {
            z: [None] * auction.periods for z in self._party.balancing.zones(day)
        }
        others: dict[tuple[str, str, int], list[float]] = {}
        with self._database.reading() as connection:
            for ((zone, direction, _), period), price in read_figures(
                connection, day, "product price"
            ).items():
                others.setdefault((zone, direction, period), []).append(price)
        reporting = {zone for zone, _, _ in others}
        for balanced in self._party.balancing.periods(day):
            for zone in prices.keys() & balanced.prices.keys():
                up, down = (others.get((zone, way, balanced.period), []) for way in ("up", "down"))
                day_ahead = held.result.prices[zone][balanced.period - 1] if held else None
                reported = (up, down) if zone in reporting else None
                found = imbalance_price(
                    balanced.needs.get(zone, 0.0), balanced.prices[zone], day_ahead, reported
                )
                prices[zone][balanced.period - 1] = day_ahead if found is None else found
        return prices

    def settle(self, day: str) -> None:
        """Asks for the positions anew."""
        party, zones = self._party, self._party.balancing.zones(day)
        sales = traded(party, party.settings, day, zones, party.stages.total(day))
        sales += [sale for sale in sales_in(party.positions.of_day(day)) if sale.zone in zones]
        learnt = _Learnt(day=day, positions=added_up(sales))
        with self._database.reading() as connection:
            metered = {names[0] for names, _ in read_figures(connection, day, "reading")}
        require_distinct(metered, {own.participant for own in learnt.positions.positions})
        with changing(self._party, day) as connection:
            _keep(connection, learnt)
        self.correct(day)

    def correct(self, day: str) -> None:
        """Books what has changed since the last version. Before the first settlement it does nothing."""
        with self._correcting:
            with self._database.reading() as connection:
                if (positions := _LEARNT.read(connection, day).get(1)) is None:
                    return
                metered = read_figures(connection, day, "reading")
            readings = {(name, zone, period): mw for ((name, zone), period), mw in metered.items()}
            rows, last = list(self._rows(day, positions, readings)), self._last(day)
            if last and last.imbalances == rows:
                return
            auction, version = day_of(self._party, day), last.version + 1 if last else 1
            unpriced = sorted({(row.zone, row.period) for row in rows if row.imbalance and row.price is None})
            waiting = [
                f"zone {zone!r} has no imbalance price in period {period}" for zone, period in unpriced
            ]
            with changing(self._party, day) as connection:
                VERSIONS.forget(connection, day, before=version)
                VERSIONS.decide(
                    connection,
                    day,
                    version,
                    ImbalanceSettlement(version=version, imbalances=rows, waiting=waiting),
                )
                lines = _lines(auction, version, last.imbalances if last else [], rows)
                book_more(connection, subject(day, MARKET), list(lines))

    def settlement(self, day: str, participant: str | None) -> ImbalanceSettlement:
        if (last := self._last(day)) is None:
            raise NotFound(f"the imbalances of {day!r} have not been settled")
        if participant is not None:
            own = [row for row in last.imbalances if row.participant == participant]
            return last.model_copy(update={"imbalances": own})
        tsos = accounts(day_of(self._party, day))
        left = balances(self._party.ledger.lines(subject(day, MARKET), "tso"))
        remainder = {
            tsos[zone][1]: left.get(tsos[zone], Decimal(0)) for zone in self._party.balancing.zones(day)
        }
        return last.model_copy(update={"remainder": remainder})

    def _last(self, day: str) -> ImbalanceSettlement | None:
        day_of(self._party, day)
        with self._database.reading() as connection:
            return next(reversed(VERSIONS.read(connection, day).values()), None)

    def _rows(
        self, day: str, positions: Positions, readings: Mapping[tuple[str, str, int], float]
    ) -> Iterator[Imbalance]:
        told = [*self._party.redispatch.activations(day), *self._party.balancing.activations(day)]
        activations = [Activation(own.participant, own.zone, own.period, own.delivered) for own in told]
        sold = {
            (own.participant, own.zone, period): megawatts
            for own in positions.positions
            for period, megawatts in enumerate(own.megawatts, 1)
            if megawatts
        }
        activated, prices = summed(activations), self.prices(day)
        places = sorted({*sold, *activated, *readings})
        found = imbalances(
            (Reading(*own, sold.get(own, 0.0), readings.get(own)) for own in places), activations
        )
        for place in places:
            yield Imbalance(
                participant=place[0],
                zone=place[1],
                period=place[2],
                position=sold.get(place, 0.0),
                activation=float(activated.get(place, 0)),
                metered=readings.get(place),
                imbalance=float(found.get(place, 0)),
                price=prices[place[1]][place[2] - 1],
            )


def _lines(
    auction: Auction, version: int, old: Sequence[Imbalance], new: Sequence[Imbalance]
) -> Iterator[Line]:
    """A correction takes back what has changed and books it anew, so that the cents are the new total's."""
    was, now = (
        {
            (r.zone, r.participant, r.period, r.imbalance, r.price)
            for r in rows
            if r.imbalance and r.price is not None
        }
        for rows in (old, new)
    )
    for zone in sorted({own[0] for own in was ^ now}):
        before, after, change = (Trades(period_spans(auction)) for _ in range(3))
        for trades, rows, sign in (
            (before, was, 1),
            (after, now, 1),
            (change, was - now, -1),
            (change, now - was, 1),
        ):
            for _, name, period, megawatts, price in sorted(own for own in rows if own[0] == zone):
                trades.add(("participant", name), zone, period, sign * exact(megawatts), price)
        tso = accounts(auction)[zone]
        if version == 1:
            yield from with_tso(f"imbalance, {zone}", "imbalance", after, tso, "remainder")
            continue
        booked, due = before.amounts(), after.amounts()
        amounts = {
            key: cents(due.get(key, Decimal(0))) - cents(booked.get(key, Decimal(0)))
            for key in {*booked, *due}
        }
        name = f"imbalance, {zone}, version {version}"
        for line in change.itemise(
            entry(name, "correction", amounts | {tso: -total(amounts.values())}, tso), name, "correction"
        ):
            terms = {"item": "remainder"} if line.role == "tso" else {}
            yield line.model_copy(
                update=terms | {"reason": "later readings, positions, activations or prices"}
            )
