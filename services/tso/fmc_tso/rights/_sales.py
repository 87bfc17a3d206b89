"""S3, S4 and U2: the TSO's auctions of rights, from their opening to their settlement."""

import json
from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from fmc_lib import clock
from fmc_lib.errors import Conflict, NotFound
from fmc_lib.ledger import Span, period_spans
from fmc_lib.ledger.store import book_once
from fmc_lib.service import Caller, subject
from fmc_lib.storage import Database, insert_if_new
from fmc_schemas import Case
from fmc_schemas.capacity import Horizon
from fmc_schemas.faults import refuse
from fmc_schemas.rights import RightsAuction, RightsAuctions, RightsBid, RightsBids, RightsTerms
from fmc_tso.capacity.forecasts import Forecasts, first_day
from fmc_tso.rights import _bids
from fmc_tso.rights import _register as register
from fmc_tso.rights._auction import Held, Lot, Sale, auction, solve_apart
from fmc_tso.rights._capacity import Capacity
from fmc_tso.rights._office import Office, admit_names, days_span
from fmc_tso.rights._register import Movement
from fmc_tso.rights.tables import rights_auctions, rights_bids
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement import Purchase, Sharing

KIND = "rights auction"
_LONGEST_FIRST = ("year", "month", "day")


class Sales:
    def __init__(
        self, settings: TsoSettings, database: Database, forecasts: Forecasts, office: Office
    ) -> None:
        self._settings, self._database, self._forecasts, self._office = settings, database, forecasts, office

    def open(self, name: str, terms: RightsTerms, closes_at: datetime | None = None) -> None:
        """Harmless to repeat with the same terms. Until bids close, their closing time can be moved."""
        first_day(_horizon(terms), terms.delivery)
        if not self._knows(name):
            self._open_if_new(name, terms, _forecast(terms), closes_at)
        with self._database.writing() as connection:
            self._office.hold_changeable(connection, (0, 0), clock.now())
            if (sale := _stored(connection, name)).terms != terms:
                raise Conflict(f"rights auction {name!r} is already defined with other terms")
            if closes_at and (closing := clock.written(closes_at.timestamp())) != sale.closes_at:
                self._hold_open(connection, name, [], clock.now())
                _store(
                    connection, name, sale.model_copy(update={"closes_at": closing}), closes_at.timestamp()
                )

    def open_standing(self, name: str, terms: RightsTerms, closes_at: datetime) -> None:
        """Without a forecast of its own, it takes its month's or its year's."""
        longer = [f"month/{terms.delivery[:7]}", f"year/{terms.delivery[:4]}"]
        published = filter(self._forecasts.published.versions, [_forecast(terms), *longer])
        self._open_if_new(name, terms, next(published, _forecast(terms)), closes_at)

    def _open_if_new(self, name: str, terms: RightsTerms, forecast: str, closes_at: datetime | None) -> None:
        self._forecasts.published.content(forecast)
        due_at = closes_at.timestamp() if closes_at else None
        sale = RightsAuction(
            terms=terms,
            forecast_version=self._forecasts.published.versions(forecast)[-1].version,
            forecast=None if forecast == _forecast(terms) else forecast,
            state="open",
            closes_at=clock.written(due_at) if due_at else None,
        )
        row = {"id": name, "published": sale.model_dump_json(), "due_at": due_at}
        with self._database.writing() as connection:
            insert_if_new(connection, rights_auctions, [row])

    def _knows(self, name: str) -> bool:
        return bool(self._database.rows(sa.select(rights_auctions.c.id).where(rights_auctions.c.id == name)))

    def listing(self) -> RightsAuctions:
        rows = self._database.rows(sa.select(rights_auctions).order_by(rights_auctions.c.id))
        brief: dict[str, Any] = {"volumes": {}, "prices": {}, "holders": None}
        sales = {
            row.id: RightsAuction.model_validate_json(row.published).model_copy(update=brief) for row in rows
        }
        return RightsAuctions(auctions=sales)

    def due(self, moment: float) -> list[str]:
        """In the order in which they are to run."""
        rows = self._database.rows(sa.select(rights_auctions).where(rights_auctions.c.due_at <= moment))
        horizons = {row.id: RightsAuction.model_validate_json(row.published).terms.horizon for row in rows}
        rows = sorted(rows, key=lambda row: (row.due_at, _LONGEST_FIRST.index(horizons[row.id]), row.id))
        return [row.id for row in rows]

    def published(self, name: str) -> RightsAuction:
        with self._database.reading() as connection:
            found = _stored(connection, name)
        return found if self._settings.publish_holders else found.model_copy(update={"holders": None})

    def bids(self, name: str, caller: Caller) -> RightsBids:
        with self._database.reading() as connection:
            cleared = _stored(connection, name).state == "cleared"
            stored = _bids.read(connection, name, caller.participant)
        shown = [(own.keyed if caller.participant is None else own.bid, own.accepted) for own in stored]
        shown.sort(key=lambda pair: pair[0].id)
        accepted = {bid.id: megawatts or 0.0 for bid, megawatts in shown} if cleared else None
        return RightsBids(bids=[bid for bid, _ in shown], accepted=accepted)

    def submit(self, name: str, bids: Sequence[RightsBid], caller: Caller, arrived: float) -> int:
        """A right that is offered back is set aside at once, so that it cannot be used twice."""
        caller.require_acts_for({bid.participant for bid in bids})
        sale = self.published(name)
        forecast, spans = self._scope(sale)
        refuse(self._faults(bids, sale.terms, forecast, len(spans)))
        with self._database.writing() as connection:
            self._hold_open(connection, name, spans, arrived)
            admit_names(connection, {bid.participant for bid in bids}, caller)
            new = _bids.add(connection, name, bids)
            for bid in (own.keyed for own in new if own.bid.side == "sell"):
                taken = _movement(bid, sale.terms, spans, -bid.quantity)
                register.record(
                    connection,
                    _cause(name, bid.id),
                    [taken, replace(taken, use="offered", megawatts=bid.quantity)],
                )
        return len(new)

    def cancel(self, name: str, bid_id: str, participant: str | None, arrived: float) -> int:
        self.published(name)
        with self._database.writing() as connection:
            self._hold_open(connection, name, [], arrived)
            for key in (keys := _bids.remove(connection, name, bid_id, participant)):
                register.record(connection, _cause(name, key), [])
        return len(keys)

    def run(self, name: str) -> None:
        """All in one transaction, so that no other sale or transfer comes between. Harmless to repeat."""
        sale = self.published(name)
        (forecast, spans), terms = self._scope(sale), sale.terms
        with self._database.reading() as connection:
            moment = min(clock.now(), _due_at(connection, name))
        self._office.arrivals.wait_for(moment)
        with self._database.writing() as connection:
            self._office.hold_changeable(connection, (0, 0), moment)
            if (sale := _stored(connection, name)).state == "cleared":
                return
            self._office.hold_changeable(connection, (spans[0][0], spans[-1][1]), moment)
            bids = [own.keyed for own in _bids.read(connection, name)]
            moved = register.read(connection, (spans[0][0], spans[-1][1]))
            scenarios = (
                [[n + 1] for n in range(len(spans))]
                if terms.horizon == "day" and sale.forecast is None
                else [[*range(1, forecast.periods + 1)]] * len(spans)
            )
            lots = [
                Lot(
                    Capacity(forecast.network, periods, terms.fraction, direct=True),
                    [b for b in bids if (b.period or 1) == n],
                    list(_held(moved, span)),
                )
                for n, (periods, span) in enumerate(zip(scenarios, spans, strict=True), 1)
            ]
            try:
                sales = auction(lots, terms.product, solve_apart)
            except ArithmeticError as error:
                raise Conflict(f"the auction could not be solved: {error}") from None
            self._conclude(connection, name, sale, bids, sales)

    def _conclude(
        self,
        connection: sa.Connection,
        name: str,
        sale: RightsAuction,
        bids: list[RightsBid],
        sales: list[Sale],
    ) -> None:
        forecast, spans = self._scope(sale)
        volumes = {border: [0.0] * len(sales) for border in sales[0].prices}
        holders, payments, accepted = dict[str, set[str]](), [], []
        for bid in bids:
            n, border = (bid.period or 1) - 1, (bid.from_zone, bid.to_zone)
            megawatts = sales[n].accepted.get(bid.id, 0.0)
            gained = megawatts if bid.side == "buy" else -megawatts
            register.record(
                connection,
                _cause(name, bid.id),
                [_movement(bid, sale.terms, spans, gained)] if gained else [],
            )
            accepted.append({"name": bid.id, "megawatts": megawatts})
            payments.append(Purchase(bid.participant, border, n + 1, gained, sales[n].prices[border]))
            if gained > 0:
                volumes[border][n] += gained
                holders.setdefault(">".join(border), set()).add(bid.participant)
        if accepted:
            one = rights_bids.update().where(
                rights_bids.c.auction == name, rights_bids.c.id == sa.bindparam("name")
            )
            connection.execute(one.values(accepted=sa.bindparam("megawatts")), accepted)
        outcome = {
            "state": "cleared",
            "volumes": {">".join(border): values for border, values in volumes.items()},
            "prices": {">".join(border): [own.prices[border] for own in sales] for border in volumes},
            "holders": {border: sorted(names) for border, names in holders.items()},
        }
        _store(connection, name, sale.model_copy(update=outcome), None)
        sharing = Sharing(forecast, self._settings.sharing_keys)
        book_once(
            connection, subject(name, KIND), sharing.purchases(payments, spans, sale.terms.horizon == "day")
        )

    def _scope(self, sale: RightsAuction) -> tuple[Case, list[Span]]:
        """The forecast, and the time of each lot."""
        terms = sale.terms
        forecast = Case.model_validate_json(
            self._forecasts.published.content(sale.forecast or _forecast(terms), sale.forecast_version)
        )
        first = first_day(_horizon(terms), terms.delivery)
        if terms.horizon == "day" and sale.forecast:
            return forecast, [(hour, hour + 3600) for hour in range(*days_span(first, first), 3600)]
        if terms.horizon == "day":
            return forecast, period_spans(forecast)
        month = 12 if terms.horizon == "year" else first.month
        return forecast, [days_span(first, first.replace(month=month, day=monthrange(first.year, month)[1]))]

    def _hold_open(self, connection: sa.Connection, name: str, spans: list[Span], moment: float) -> None:
        self._office.hold_changeable(connection, (spans[0][0], spans[-1][1]) if spans else (0, 0), moment)
        if _stored(connection, name).state != "open":
            raise Conflict(f"rights auction {name!r} has run")
        if _due_at(connection, name) <= moment:
            raise Conflict(f"the bids for rights auction {name!r} have closed")

    def _faults(
        self, bids: Sequence[RightsBid], terms: RightsTerms, forecast: Case, lots: int
    ) -> Iterator[str]:
        capacity = Capacity(forecast.network, [1], 1)
        real = {zone.id for zone in forecast.zones if not zone.virtual}
        for bid in bids:
            if not (real >= {bid.from_zone, bid.to_zone} and capacity.adjoins((bid.from_zone, bid.to_zone))):
                yield f"bid {bid.id!r}: no region or link joins {bid.from_zone!r} to {bid.to_zone!r}"
            if (bid.period is None) == (terms.horizon == "day") or (bid.period or 1) > lots:
                needed = f"one from 1 to {lots}" if terms.horizon == "day" else "none"
                yield f"bid {bid.id!r}: its period must be {needed} in an auction for a {terms.horizon}"
            if bid.quantity > (most := self._settings.max_quantity):
                yield f"bid {bid.id!r}: its quantity is above the limit of {most:,.0f} MW"


def _horizon(terms: RightsTerms) -> Horizon:
    return "d-2" if terms.horizon == "day" else terms.horizon


def _forecast(terms: RightsTerms) -> str:
    return f"{_horizon(terms)}/{terms.delivery}"


def _cause(name: str, bid_id: str) -> str:
    return json.dumps(["bid", name, bid_id])


def _movement(bid: RightsBid, terms: RightsTerms, spans: list[Span], megawatts: float) -> Movement:
    return Movement(
        bid.participant,
        bid.from_zone,
        bid.to_zone,
        terms.product,
        "free",
        *spans[(bid.period or 1) - 1],
        megawatts,
    )


def _held(moved: Sequence[Movement], span: Span) -> Iterator[Held]:
    for _, covering in register.stretches(moved, span):
        held: dict[Any, float] = {}
        for movement in covering:
            line = movement.product, (movement.source, movement.sink)
            held[line] = held.get(line, 0.0) + movement.megawatts
        yield held


def _stored(connection: sa.Connection, name: str) -> RightsAuction:
    text = connection.scalar(sa.select(rights_auctions.c.published).where(rights_auctions.c.id == name))
    if text is None:
        raise NotFound(f"there is no rights auction {name!r}")
    return RightsAuction.model_validate_json(text)


def _store(connection: sa.Connection, name: str, sale: RightsAuction, due_at: float | None) -> None:
    own = rights_auctions.update().where(rights_auctions.c.id == name)
    connection.execute(own.values(published=sale.model_dump_json(), due_at=due_at))


def _due_at(connection: sa.Connection, name: str) -> float:
    return float(
        connection.scalar(sa.select(rights_auctions.c.due_at).where(rights_auctions.c.id == name)) or "inf"
    )
