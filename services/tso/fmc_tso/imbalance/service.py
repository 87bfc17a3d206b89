"""Meter readings, imbalance prices, and their settlement. Whatever changes later is booked as a
correction."""

import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal

import sqlalchemy as sa

from fmc_lib.connection import Connect
from fmc_lib.errors import NotFound
from fmc_lib.files.activation import place_faults
from fmc_lib.imbalance import Activation, Reading, imbalances, summed
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger import Trades, balances, cents, entry, exact, period_spans, total
from fmc_lib.ledger.store import Ledger, book_more, subject
from fmc_lib.names import require_distinct
from fmc_lib.positions import added_up
from fmc_lib.service import Auctions, Caller, ParticipantPositions
from fmc_lib.storage import Database
from fmc_schemas import Auction
from fmc_schemas.balancing import Imbalance, ImbalanceSettlement, MeterReading, ProductPrice
from fmc_schemas.dispatch import Activated
from fmc_schemas.faults import refuse
from fmc_schemas.money import Line
from fmc_schemas.positions import Positions
from fmc_tso.activation.decisions import Decisions, changing, note_change, zones_of
from fmc_tso.activation.figures import put_figures, read_figures
from fmc_tso.activation.money import accounts, with_tso
from fmc_tso.activation.offers import require_plain_names
from fmc_tso.activation.tables import corrections_due
from fmc_tso.balancing.service import MARKET
from fmc_tso.day.prices import DayPrices, Prices
from fmc_tso.day.schedules import FirmSchedules
from fmc_tso.imbalance._positions import sales_in, traded
from fmc_tso.imbalance.bilateral import VERSIONS
from fmc_tso.settings import TsoSettings

_LEARNT = Decisions("positions", Positions, "positions")


def apply_released_note(connection: sa.Connection, note: str) -> None:
    learnt = json.loads(note)
    _keep(connection, learnt["day"], Positions.model_validate(learnt["positions"]))


class Imbalances:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        firm: FirmSchedules,
        prices: DayPrices,
        positions: ParticipantPositions,
        activations: Callable[[str], list[Activated]],
        connect: Connect,
        jobs: Jobs,
    ) -> None:
        self._settings, self._database, self._auctions, self._connect = settings, database, known, connect
        self._firm, self._prices, self._positions, self._activations = firm, prices, positions, activations
        self._correcting = threading.Lock()
        jobs.add(
            Job(
                "correct the imbalances",
                lambda: database.values(sa.select(corrections_due.c.day)),
                self.correct,
            )
        )

    def meter(self, day: str, readings: Sequence[MeterReading]) -> None:
        auction, zones = self._auctions.day_ahead(day), set(self._zones(day))
        refuse(place_faults("the reading", readings, auction, zones, "participant"))
        names = {reading.participant for reading in readings}
        with changing(self._database, day) as connection:
            known = {
                own.participant for held in _LEARNT.read(connection, day).values() for own in held.positions
            }
            require_plain_names(connection, day, names - known, Caller("operator", ""))
            require_distinct(names, known)
            put_figures(
                connection, day, "reading", {((r.participant, r.zone), r.period): r.metered for r in readings}
            )
            note_change(connection, day)
        self.correct(day)

    def report_prices(self, day: str, prices: Sequence[ProductPrice]) -> None:
        auction, zones = self._auctions.day_ahead(day), set(self._zones(day))
        refuse(place_faults("the price", prices, auction, zones, "product", "direction"))
        with changing(self._database, day) as connection:
            put_figures(
                connection,
                day,
                "product price",
                {((p.zone, p.direction, p.product), p.period): p.price for p in prices},
            )
            note_change(connection, day)
        self.correct(day)

    def prices(self, day: str) -> Prices:
        return self._prices.imbalance(day, self._zones(day))

    def settle(self, day: str) -> None:
        """Asks for the positions anew."""
        zones = self._zones(day)
        sales = traded(self._connect, self._settings, day, zones, self._firm.traded(day))
        sales += [sale for sale in sales_in(self._positions.of_day(day)) if sale.zone in zones]
        learnt = added_up(sales)
        with changing(self._database, day) as connection:
            metered = {names[0] for names, _ in read_figures(connection, day, "reading")}
            require_distinct(metered, {position.participant for position in learnt.positions})
            _keep(connection, day, learnt)
        self.correct(day)

    def correct(self, day: str) -> None:
        """Books what has changed since the last version, once there has been a first settlement."""
        marked = corrections_due.c.day == day
        with self._correcting:
            if (
                changes := self._database.value(sa.select(corrections_due.c.changes).where(marked))
            ) is not None:
                self._book_changes(day)
                with changing(self._database, day) as connection:
                    connection.execute(
                        corrections_due.delete().where(marked, corrections_due.c.changes == changes)
                    )

    def _book_changes(self, day: str) -> None:
        with self._database.reading() as connection:
            if (positions := _LEARNT.read(connection, day).get(1)) is None:
                return
            metered = read_figures(connection, day, "reading")
        readings = {(name, zone, period): mw for ((name, zone), period), mw in metered.items()}
        rows, last = list(self._rows(day, positions, readings)), self._last(day)
        if last and last.imbalances == rows:
            return
        auction, version = self._auctions.day_ahead(day), last.version + 1 if last else 1
        unpriced = sorted({(row.zone, row.period) for row in rows if row.imbalance and row.price is None})
        waiting = [f"zone {zone!r} has no imbalance price in period {period}" for zone, period in unpriced]
        with changing(self._database, day) as connection:
            VERSIONS.replace(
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
        tsos = accounts(self._auctions.day_ahead(day))
        left = balances(Ledger(self._database).lines(subject(day, MARKET), "tso"))
        remainder = {tsos[zone][1]: left.get(tsos[zone], Decimal(0)) for zone in self._zones(day)}
        return last.model_copy(update={"remainder": remainder})

    def _zones(self, day: str) -> list[str]:
        return zones_of(self._auctions.day_ahead(day), self._settings.tso)

    def _last(self, day: str) -> ImbalanceSettlement | None:
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            return next(reversed(VERSIONS.read(connection, day).values()), None)

    def _rows(
        self, day: str, positions: Positions, readings: Mapping[tuple[str, str, int], float]
    ) -> Iterator[Imbalance]:
        told = self._activations(day)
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


def _keep(connection: sa.Connection, day: str, positions: Positions) -> None:
    _LEARNT.replace(connection, day, 1, positions)
    note_change(connection, day)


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
