"""Continuous trading at an exchange: its participants' orders, fills, positions and money."""

import asyncio
import threading
import time
from contextlib import suppress

import sqlalchemy as sa
from fastapi.concurrency import run_in_threadpool

from fmc_lib.connection import Connect, Connection
from fmc_lib.errors import Conflict, Invalid, NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger import ContinuousTrades, energy_entries
from fmc_lib.ledger.store import Ledger
from fmc_lib.positions import Sale
from fmc_lib.service import Auctions, Caller, subject
from fmc_lib.service.market_views import INTRADAY
from fmc_lib.storage import UNAVAILABLE, Database, Lease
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
_SECONDS_A_GATEWAY_IS_KEPT, _SECONDS_BETWEEN_SCREENINGS = 60.0, 0.4


class Intraday:
    def __init__(
        self,
        settings: ExchangeSettings,
        database: Database,
        auctions: Auctions,
        lease: Lease,
        connect: Connect,
        jobs: Jobs,
    ) -> None:
        self._settings, self._database, self._auctions, self._lease = settings, database, auctions, lease
        self._connect, self._ledger, self._stopping = connect, Ledger(database), jobs.stopping
        self._gateways: dict[str, Gateway] = {}
        self._lock = threading.Lock()
        self.views = PassedOn(self._coordinator, self.version)
        self._following = jobs.add(
            Job(
                "follow the shared book",
                self._open_days,
                self._follow,
                pauses=(0.2, 1),
                parallel=True,
                calls_peers=True,
            )
        )
        closed = sa.select(days.c.auction).where(days.c.closed == sa.true())
        jobs.add(self._ledger.settling(closed, INTRADAY, self.settle))

    async def submit(self, day: str, caller: Caller, order: ContinuousOrder) -> OrderState:
        caller.require_acts_for({order.participant})
        await self._require_coordinator(day)
        refuse(order_faults(order, self._auctions.definition(day), self._settings.zones))
        if order.quantity > (most := self._settings.max_quantity):
            raise Invalid([f"order {order.id!r}: its quantity is above the limit of {most:,.0f} MW"])
        return await self._send(day, Instruction((order.participant, order.id), order))

    async def cancel(self, day: str, participant: str | None, order_id: str) -> OrderState:
        if participant is None:
            raise Invalid(["participant: the operator has to say whose order it is"])
        await self._require_coordinator(day)
        return await self._send(day, Instruction((participant, order_id)))

    def version(self) -> int:
        """It changes whenever an order or a fill does."""
        return self._database.version.number

    def orders(self, day: str, participant: str | None, resting: bool) -> OrderStates:
        self._auctions.definition(day)
        query = sa.select(orders).where(orders.c.auction == day, *_of(orders, participant))
        if resting:
            query = query.where(orders.c.status.in_(["resting", "pending"]))
        rows = self._database.rows(query.order_by(orders.c.batch, orders.c.participant, orders.c.id))
        return OrderStates(orders=[store.state_of(row) for row in rows])

    def fills(self, day: str, participant: str | None, after: int | None) -> Fills:
        """A long list ends with a whole trade, so that the next part can begin after its number."""
        self._auctions.definition(day)
        with self._database.reading() as connection:
            later = fills.c.trade > (after or 0), *_of(fills, participant)
            found = store.read_fills(connection, day, *later, limit=_MOST_FILLS + 1)
        cut = found[-1].trade if len(found) > _MOST_FILLS else None
        return Fills(fills=[fill for fill in found if fill.trade != cut])

    def sales(self, day: str, participant: str | None) -> list[Sale]:
        return [Sale(*who, "continuous", sold) for who, sold in self._net_sales(day, participant).items()]

    def _net_sales(self, day: str, participant: str | None) -> dict[tuple[str, str], list[float]]:
        """By participant and zone."""
        periods, sums = self._auctions.definition(day).periods, dict[tuple[str, str], list[float]]()
        way = fills.c.participant, fills.c.zone, fills.c.side, fills.c.period, fills.c.periods
        query = sa.select(*way, sa.func.sum(fills.c.quantity)).group_by(*way)
        rows = self._database.rows(query.where(fills.c.auction == day, *_of(fills, participant)))
        for name, zone, side, first, length, megawatts in rows:
            own = sums.setdefault((name, zone), [0.0] * periods)
            for period in range(first - 1, first - 1 + length):
                own[period] = round(own[period] + (megawatts if side == "sell" else -megawatts), 1) + 0.0
        return sums

    def positions(self, day: str, participant: str | None) -> ContinuousPositions:
        auction = self._auctions.definition(day)
        sums = {
            zone.id: [0.0] * auction.periods
            for zone in auction.zones
            if zone.id in self._settings.zones and not zone.virtual
        }
        for (_, zone), own in self._net_sales(day, participant).items():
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
        self._ledger.settle(subject(day, INTRADAY), lines)

    def _coordinator(self, day: str) -> Connection:
        self._auctions.definition(day)
        url, token = self._settings.coordinator_url, self._settings.peer_token
        if url is None or token is None:
            raise Conflict("continuous trading needs the settings coordinator_url and peer_token")
        return self._connect("the coordinator", url, token.get_secret_value(), 10)

    async def _require_coordinator(self, day: str) -> None:
        if day not in self._gateways:
            await run_in_threadpool(self._coordinator, day)

    def _gateway(self, day: str) -> Gateway:
        with self._lock:
            if day not in self._gateways:
                most = self._settings.max_resting_orders
                self._gateways[day] = Gateway(
                    day, self._database, self._coordinator(day), most, self._stopping
                )
            self._gateways[day].used_at = time.monotonic()
            return self._gateways[day]

    async def _send(self, day: str, instruction: Instruction) -> OrderState:
        if not self._lease.held:
            raise NotYet("this exchange stands by")
        instruction.done.set_running_or_notify_cancel()
        self._gateway(day).waiting.append(instruction)
        self._following.start(day)
        return await asyncio.wrap_future(instruction.done)

    def _open_days(self) -> list[str]:
        open_days = self._database.values(sa.select(days.c.auction).where(days.c.closed == sa.false()))
        with self._lock:
            idle = time.monotonic() - _SECONDS_A_GATEWAY_IS_KEPT
            self._gateways = {
                day: own for day, own in self._gateways.items() if day in open_days or own.used_at > idle
            }
        return open_days

    def _follow(self, day: str) -> None:
        """Serves the day's gateway. A suspended member's orders must not trade, so they are cancelled."""
        gateway = self._gateway(day)
        if time.monotonic() > gateway.screened_at + _SECONDS_BETWEEN_SCREENINGS:
            gateway.screened_at = time.monotonic()
            barred = sa.select(orders.c.participant, orders.c.id).where(
                orders.c.auction == day,
                orders.c.status == "resting",
                orders.c.participant.in_(sa.select(suspensions.c.participant)),
            )
            with suppress(*UNAVAILABLE):  # Then serving fails too, and tells those who wait.
                gateway.waiting.extend(Instruction((*name,)) for name in self._database.rows(barred))
        try:
            gateway.serve()
        finally:
            if gateway.waiting:
                self._following.start(day)


def apply_released_note(connection: sa.Connection, note: str) -> None:
    sent = store.Sent.model_validate_json(note)
    store.begin_day(connection, sent.auction)
    store.add(connection, sent)


def _of(table: sa.Table, participant: str | None) -> list[sa.ColumnElement[bool]]:
    return [] if participant is None else [table.c.participant == participant]
