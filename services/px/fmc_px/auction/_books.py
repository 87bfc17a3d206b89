"""The books that an exchange keeps, as its operator and participants reach them."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.clearing.book import ZoneBook
from fmc_lib.errors import NotFound
from fmc_lib.files import Source
from fmc_lib.files.orders import read_orders
from fmc_lib.service import Auctions, Caller, hold_gate_open
from fmc_lib.storage import Database, Repeatable, once
from fmc_px.auction import _store as store
from fmc_px.auction._clerk import Clerk, Held
from fmc_px.auction._intake import Intake
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Accepted, Book, OrderSchedule, Zone

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)


class Books:
    def __init__(self, settings: ExchangeSettings, database: Database, auctions: Auctions) -> None:
        self._settings, self._database, self._auctions = settings, database, auctions
        self._ceilings: dict[tuple[int, str], int] = {}
        self.clerk = Clerk(database, self._ceilings.clear)

    def zones(self, auction_id: str) -> list[Zone]:
        zones = self._auctions.definition(auction_id).zones
        return [zone for zone in zones if zone.id in self._settings.zones and not zone.virtual]

    def zone(self, auction_id: str, zone_id: str) -> Zone:
        for zone in self.zones(auction_id):
            if zone.id == zone_id:
                return zone
        raise NotFound(f"this exchange has no book for zone {zone_id!r} in auction {auction_id!r}")

    async def change(
        self,
        auction_id: str,
        zone_id: str,
        caller: Caller,
        mark: Repeatable | None,
        answer: type[M],
        act: Callable[[Intake], M],
    ) -> M:
        def while_open(connection: sa.Connection, held: Held) -> M:
            auction = self._auctions.definition(auction_id)
            if (auction_id, zone_id) not in held:
                self.zone(auction_id, zone_id)
                hold_gate_open(connection, auction_id)
                held[auction_id, zone_id] = store.ensure_book(connection, auction_id, zone_id)
                store.unpack(connection, held[auction_id, zone_id])
            book = held[auction_id, zone_id]
            intake = Intake(connection, self._settings, auction, zone_id, book, caller, self._ceilings)
            outcome = act(intake)
            if intake.packed:
                del held[auction_id, zone_id]  # So that the next change in this transaction unpacks it.
            return outcome

        return await self.clerk.make(
            lambda line, held: once(line, mark, answer, partial(while_open, line, held))
        )

    def from_file(self, auction_id: str, zone_id: str, file: Source, caller: Caller) -> Book:
        self.zone(auction_id, zone_id)
        found = read_orders(
            file.from_participant(caller.participant), self._auctions.definition(auction_id), zone_id
        )
        if found.bids:
            file.note(f"left out: {len(found.bids):,} price-difference bids, which go to the coordinator")
        return found.books.get(zone_id, Book())

    def orders(self, auction_id: str, zone_id: str, caller: Caller) -> Book:
        self.zone(auction_id, zone_id)
        with self._database.reading() as connection:
            number = store.book_number(connection, auction_id, zone_id)
            return store.read_orders(connection, number, caller.participant)

    def load(self, auction_id: str, zone: Zone) -> ZoneBook:
        with self._database.reading() as connection:
            number = store.book_number(connection, auction_id, zone.id)
            curves, others = store.read_for_clearing(connection, number)
        return ZoneBook.from_orders(
            self._auctions.definition(auction_id), zone, curves, others.block_orders, others.complex_orders
        )

    def firm_schedule(self, auction_id: str, zone_id: str, caller: Caller) -> OrderSchedule | str:
        self.zone(auction_id, zone_id)
        if self._auctions.state(auction_id) not in ("firm", "decoupled"):
            raise NotFound(f"auction {auction_id!r} has no firm schedules yet")
        with self._database.reading() as connection:
            number = store.book_number(connection, auction_id, zone_id)
            stored = store.read_schedule(connection, number)
            if caller.participant is None:
                return stored
            own = store.order_ids(connection, number, caller.participant)
        return _confined(OrderSchedule.model_validate_json(stored), own)


def _confined(schedule: OrderSchedule, order_ids: set[str]) -> OrderSchedule:
    def own(values: dict[str, T]) -> dict[str, T]:
        return {order_id: value for order_id, value in values.items() if order_id in order_ids}

    return OrderSchedule(
        prices=schedule.prices,
        accepted=Accepted(**{kind: own(values) for kind, values in schedule.accepted}),
        paradoxically_rejected=own(schedule.paradoxically_rejected),
        explanations=own(schedule.explanations),
        unset_prices=schedule.unset_prices,
        decoupled=schedule.decoupled,
    )
