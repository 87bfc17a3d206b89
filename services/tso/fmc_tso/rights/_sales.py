"""S3, S4 and U2: the TSO's auctions of rights, from their opening to their settlement."""

import json
from calendar import monthrange
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from fmc_lib.errors import Conflict, NotFound
from fmc_lib.ledger import exact
from fmc_lib.ledger.store import book_once
from fmc_lib.service import Caller, subject
from fmc_lib.storage import Database, insert_if_new
from fmc_schemas import Case
from fmc_schemas.capacity import Horizon
from fmc_schemas.faults import refuse
from fmc_schemas.rights import RightsAuction, RightsBid, RightsBids, RightsTerms
from fmc_tso.capacity.forecasts import Forecasts, first_day
from fmc_tso.rights import _register as register
from fmc_tso.rights._auction import Held, Lot, Sale, auction, solve_apart
from fmc_tso.rights._capacity import Capacity
from fmc_tso.rights._office import Office, days_span, period_spans
from fmc_tso.rights._register import Movement, Span
from fmc_tso.rights.tables import rights_auctions, rights_bids
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement import Sharing

KIND = "rights auction"
_MOST_BIDS = 20_000


class Sales:
    def __init__(
        self, settings: TsoSettings, database: Database, forecasts: Forecasts, office: Office
    ) -> None:
        self._settings, self._database, self._forecasts, self._office = settings, database, forecasts, office

    def open(self, name: str, terms: RightsTerms) -> None:
        first_day(_horizon(terms), terms.delivery)
        self._forecasts.published.content(_forecast(terms))
        version = self._forecasts.published.versions(_forecast(terms))[-1].version
        published = RightsAuction(terms=terms, forecast_version=version, state="open").model_dump_json()
        with self._database.writing() as connection:
            insert_if_new(connection, rights_auctions, [{"id": name, "published": published}])
            if _stored(connection, name).terms != terms:
                raise Conflict(f"rights auction {name!r} is already defined with other terms")

    def published(self, name: str) -> RightsAuction:
        with self._database.reading() as connection:
            found = _stored(connection, name)
        return found if self._settings.publish_holders else found.model_copy(update={"holders": None})

    def bids(self, name: str, caller: Caller) -> RightsBids:
        with self._database.reading() as connection:
            cleared, rows = _stored(connection, name).state == "cleared", _rows(connection, name)
        own = [row for row in rows if caller.participant in (None, row.participant)]
        accepted = {row.id: row.accepted for row in own} if cleared else None
        return RightsBids(bids=[RightsBid.model_validate_json(row.bid) for row in own], accepted=accepted)

    def submit(self, name: str, bids: Sequence[RightsBid], caller: Caller) -> int:
        """A right that is offered back is set aside at once, so that it cannot be used twice."""
        caller.require_acts_for({bid.participant for bid in bids})
        sale = self.published(name)
        forecast, spans = self._scope(sale)
        refuse(self._faults(bids, sale.terms, forecast))
        with self._database.writing() as connection:
            self._hold_open(connection, name, spans)
            stored = {row.id: RightsBid.model_validate_json(row.bid) for row in _rows(connection, name)}
            new = {bid.id: bid for bid in bids if bid.id not in stored}
            refuse(f"bid {bid.id!r}: duplicate id" for bid in bids if (stored | new)[bid.id] != bid)
            for participant in {bid.participant for bid in new.values()}:
                if sum(bid.participant == participant for bid in (stored | new).values()) > _MOST_BIDS:
                    refuse([f"participant {participant!r} would pass the limit of {_MOST_BIDS:,} bids"])
            rows = [
                {"auction": name, "id": b.id, "participant": b.participant, "bid": b.model_dump_json()}
                for b in new.values()
            ]
            insert_if_new(connection, rights_bids, rows)
            for bid in (bid for bid in new.values() if bid.side == "sell"):
                taken = _movement(bid, sale.terms, spans, -bid.quantity)
                register.record(
                    connection,
                    _cause(name, bid.id),
                    [taken, replace(taken, use="offered", megawatts=bid.quantity)],
                )
        return len(new)

    def cancel(self, name: str, bid_id: str, caller: Caller) -> int:
        self.published(name)
        with self._database.writing() as connection:
            self._hold_open(connection, name, [])
            own = rights_bids.delete().where(rights_bids.c.auction == name, rights_bids.c.id == bid_id)
            if caller.participant is not None:
                own = own.where(rights_bids.c.participant == caller.participant)
            if count := connection.execute(own).rowcount:
                register.record(connection, _cause(name, bid_id), [])
        return count

    def run(self, name: str) -> None:
        """All in one transaction, so that no other sale or transfer comes between. Harmless to repeat."""
        sale = self.published(name)
        (forecast, spans), terms = self._scope(sale), sale.terms
        with self._database.writing() as connection:
            self._office.hold_changeable(connection, (0, 0))
            if _stored(connection, name).state == "cleared":
                return
            self._hold_open(connection, name, spans)
            bids = [RightsBid.model_validate_json(row.bid) for row in _rows(connection, name)]
            moved = register.read(connection, (spans[0][0], spans[-1][1]))
            scenarios = (
                [[n + 1] for n in range(len(spans))]
                if terms.horizon == "day"
                else [[*range(1, forecast.periods + 1)]]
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
            payments.append(
                (
                    bid.participant,
                    border,
                    exact(gained, sales[n].prices[border], (spans[n][1] - spans[n][0]) / 3600),
                )
            )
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
        text = sale.model_copy(update=outcome).model_dump_json()
        connection.execute(
            rights_auctions.update().where(rights_auctions.c.id == name).values(published=text)
        )
        book_once(
            connection,
            subject(name, KIND),
            Sharing(forecast, self._settings.sharing_keys).purchases(payments),
        )

    def _scope(self, sale: RightsAuction) -> tuple[Case, list[Span]]:
        """The forecast, and the time of each lot."""
        terms = sale.terms
        forecast = Case.model_validate_json(
            self._forecasts.published.content(_forecast(terms), sale.forecast_version)
        )
        if terms.horizon == "day":
            return forecast, period_spans(forecast)
        first = first_day(_horizon(terms), terms.delivery)
        month = 12 if terms.horizon == "year" else first.month
        return forecast, [days_span(first, first.replace(month=month, day=monthrange(first.year, month)[1]))]

    def _hold_open(self, connection: sa.Connection, name: str, spans: list[Span]) -> None:
        self._office.hold_changeable(connection, (spans[0][0], spans[-1][1]) if spans else (0, 0))
        if _stored(connection, name).state != "open":
            raise Conflict(f"rights auction {name!r} has run")

    def _faults(self, bids: Sequence[RightsBid], terms: RightsTerms, forecast: Case) -> Iterator[str]:
        capacity, real = (
            Capacity(forecast.network, [1], 1),
            {zone.id for zone in forecast.zones if not zone.virtual},
        )
        for bid in bids:
            if not (real >= {bid.from_zone, bid.to_zone} and capacity.adjoins((bid.from_zone, bid.to_zone))):
                yield f"bid {bid.id!r}: no region or link joins {bid.from_zone!r} to {bid.to_zone!r}"
            if (bid.period is None) == (terms.horizon == "day") or (bid.period or 1) > forecast.periods:
                needed = f"one from 1 to {forecast.periods}" if terms.horizon == "day" else "none"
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


def _rows(connection: sa.Connection, name: str) -> list[Any]:
    return sorted(
        connection.execute(sa.select(rights_bids).where(rights_bids.c.auction == name)),
        key=lambda row: row.id,
    )
