"""Continuous trading at an exchange: its participants' orders, fills, positions and money."""

import asyncio
import threading
from concurrent.futures import wait

import sqlalchemy as sa
from fastapi.concurrency import run_in_threadpool

from fmc_lib.connection import Connection
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.ledger import ContinuousTrades, energy_entries
from fmc_lib.ledger.duty import Chores
from fmc_lib.service import Caller, Party, subject
from fmc_lib.service.market_views import INTRADAY
from fmc_px.intraday import _store as store
from fmc_px.intraday._gateway import Gateway, Instruction
from fmc_px.intraday._views import PassedOn
from fmc_px.intraday.tables import days, fills, orders
from fmc_px.members.tables import suspensions
from fmc_px.settings import ExchangeSettings
from fmc_schemas.continuous import (
    ContinuousOrder,
    ContinuousPositions,
    Fills,
    OrderState,
    OrderStates,
    order_faults,
)
from fmc_schemas.faults import refuse

_MOST_FILLS = 10_000


class Intraday:
    def __init__(self, party: Party, settings: ExchangeSettings) -> None:
        self._party, self._settings = party, settings
        self._database, self._auctions = party.database, party.auctions
        self._connection: Connection | None = None
        self._gateways: dict[str, Gateway] = {}
        self._lock = threading.Lock()
        self._seen, self._unsettled = set[str](), set[str]()
        self.views = PassedOn(self._coordinator, self.version)
        party.duties.append(Chores("follow intraday trading of", self._busy_days, self._tend, party.stopping))

    async def submit(self, day: str, caller: Caller, order: ContinuousOrder) -> OrderState:
        caller.require_acts_for({order.participant})
        gateway = self._gateways.get(day) or await run_in_threadpool(self._gateway, day)
        refuse(order_faults(order, self._auctions.definition(day), self._settings.zones))
        if order.quantity > (most := self._settings.max_quantity):
            raise Invalid([f"order {order.id!r}: its quantity is above the limit of {most:,.0f} MW"])
        return await asyncio.wrap_future(gateway.ask(Instruction((order.participant, order.id), order)))

    async def cancel(self, day: str, participant: str | None, order_id: str) -> OrderState:
        if participant is None:
            raise Invalid(["participant: the operator has to say whose order it is"])
        gateway = self._gateways.get(day) or await run_in_threadpool(self._gateway, day)
        return await asyncio.wrap_future(gateway.ask(Instruction((participant, order_id))))

    def version(self, day: str) -> int:
        """It changes whenever an order or a fill does."""
        return gateway.version if (gateway := self._gateways.get(day)) else 0

    def orders(self, day: str, participant: str | None, resting: bool) -> OrderStates:
        self._auctions.definition(day)
        query = sa.select(orders).where(orders.c.auction == day, *_of(orders, participant))
        if resting:
            query = query.where(orders.c.status.in_(["resting", "pending"]))
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(orders.c.batch, orders.c.participant, orders.c.id))
            return OrderStates(orders=[store.state_of(row) for row in rows])

    def fills(self, day: str, participant: str | None, after: int | None) -> Fills:
        """A long list ends with a whole trade, so that the next part can begin after its number."""
        self._auctions.definition(day)
        with self._database.reading() as connection:
            later = fills.c.trade > (after or 0), *_of(fills, participant)
            found = store.read_fills(connection, day, *later, limit=_MOST_FILLS + 1)
        cut = found[-1].trade if len(found) > _MOST_FILLS else None
        return Fills(fills=[fill for fill in found if fill.trade != cut])

    def net_sales(self, day: str, participant: str | None) -> dict[tuple[str, str], list[float]]:
        """By participant and zone."""
        periods, sums = self._auctions.definition(day).periods, dict[tuple[str, str], list[float]]()
        way = fills.c.participant, fills.c.zone, fills.c.side, fills.c.period, fills.c.periods
        query = sa.select(*way, sa.func.sum(fills.c.quantity)).group_by(*way)
        with self._database.reading() as connection:
            rows = connection.execute(query.where(fills.c.auction == day, *_of(fills, participant))).all()
        for name, zone, side, first, length, megawatts in rows:
            own = sums.setdefault((name, zone), [0.0] * periods)
            for period in range(first - 1, first - 1 + length):
                own[period] = round(own[period] + (megawatts if side == "sell" else -megawatts), 1) + 0.0
        return sums

    def positions(self, day: str, participant: str | None) -> ContinuousPositions:
        auction = self._auctions.definition(day)
        sums = {zone.id: [0.0] * auction.periods for zone in self._party.own_zones(auction)}
        for (_, zone), own in self.net_sales(day, participant).items():
            sums[zone] = [round(a + b, 1) + 0.0 for a, b in zip(sums[zone], own, strict=True)]
        return ContinuousPositions(net_positions=sums)

    def settle(self, day: str) -> None:
        if not self._gateway(day).catch_up():
            raise Conflict(f"continuous trading for {day!r} has not closed")
        sides, name = ContinuousTrades[str](self._auctions.definition(day)), self._settings.name
        with self._database.reading() as connection:
            for fill in store.read_fills(connection, day):
                sides.add(fill.zone, ("participant", fill.participant), fill.zone, fill.side, fill)
        lines = [
            line
            for zone, own in sides.grouped()
            for line in energy_entries(zone, name, own, ("exchange", name))
        ]
        self._party.ledger.settle(subject(day, INTRADAY), lines)

    def close(self) -> None:
        if self._connection:
            self._connection.close()

    def _coordinator(self, day: str) -> Connection:
        self._auctions.definition(day)
        url, token = self._settings.coordinator_url, self._settings.peer_token
        if url is None or token is None:
            raise Conflict("continuous trading needs the settings coordinator_url and peer_token")
        with self._lock:
            if self._connection is None:
                self._connection = self._party.connect("the coordinator", url, token.get_secret_value(), 10)
            return self._connection

    def _gateway(self, day: str) -> Gateway:
        coordinator = self._coordinator(day)
        with self._lock:
            if day not in self._gateways:
                self._gateways[day] = Gateway(
                    self._party, day, coordinator, self._settings.max_resting_orders
                )
            return self._gateways[day]

    def _busy_days(self) -> list[str]:
        if not self._party.lease.held:
            return []
        # A day may have begun and closed since the last look.
        with self._database.reading() as connection:
            new = set(connection.scalars(sa.select(days.c.auction))) - self._seen
        booked = self._party.ledger.subjects() if new else set()
        self._unsettled |= {day for day in new if subject(day, INTRADAY) not in booked}
        self._seen |= new
        return sorted(self._unsettled)

    def _tend(self, day: str) -> None:
        gateway = self._gateway(day)
        with self._database.reading() as connection:
            progress = store.progress(connection, day)
            barred = sa.select(orders.c.participant, orders.c.id).where(
                orders.c.auction == day,
                orders.c.status == "resting",
                orders.c.participant.in_(sa.select(suspensions.c.participant)),
            )
            cancellations = [gateway.ask(Instruction((*name,))) for name in connection.execute(barred)]
        wait(cancellations)  # A suspended member's orders must not trade. One that fails is tried again.
        if not (progress and progress.closed):
            return gateway.keep_running()
        if not self._party.ledger.has(subject(day, INTRADAY)):
            self.settle(day)
        return self._unsettled.discard(day)


def apply_released_note(connection: sa.Connection, note: str) -> None:
    sent = store.Sent.model_validate_json(note)
    store.begin_day(connection, sent.auction)
    store.add(connection, sent)


def _of(table: sa.Table, participant: str | None) -> list[sa.ColumnElement[bool]]:
    return [] if participant is None else [table.c.participant == participant]
