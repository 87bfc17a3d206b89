"""The books that an exchange keeps, as its operator and participants reach them."""

import sqlalchemy as sa
from fastapi.concurrency import run_in_threadpool

from fmc_lib.clearing.book import ZoneBook
from fmc_lib.errors import NotFound
from fmc_lib.files import Source
from fmc_lib.files.orders import read_orders
from fmc_lib.service import Auctions, Caller
from fmc_lib.storage import Database
from fmc_px.auction import _removals as removals
from fmc_px.auction import _store as store
from fmc_px.auction._editor import BookEditor, BookRequest, Edit, M
from fmc_px.auction._intake import Intake
from fmc_px.auction._together import Together
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Book, OrderSchedule, Zone
from fmc_schemas.members import Removal, RemovedOrder


class Books:
    """The operator sees a book with its schedule under names that do not clash, and a participant its own."""

    def __init__(self, settings: ExchangeSettings, database: Database, auctions: Auctions) -> None:
        self._settings, self._database, self._auctions = settings, database, auctions
        self.editor = BookEditor(settings, database, auctions)

    def zones(self, auction_id: str) -> list[Zone]:
        zones = self._auctions.definition(auction_id).zones
        return [zone for zone in zones if zone.id in self._settings.zones and not zone.virtual]

    def zone(self, auction_id: str, zone_id: str) -> Zone:
        for zone in self.zones(auction_id):
            if zone.id == zone_id:
                return zone
        raise NotFound(f"this exchange has no book for zone {zone_id!r} in auction {auction_id!r}")

    async def change(self, asked: BookRequest, edit: Edit[M]) -> M:
        if not self.editor.has_open(asked):
            await run_in_threadpool(self.zone, asked.auction_id, asked.zone_id)
        return await self.editor.change(asked, edit)

    def from_file(self, auction_id: str, zone_id: str, file: Source, caller: Caller) -> Book:
        self.zone(auction_id, zone_id)
        found = read_orders(
            file.from_participant(caller.participant), self._auctions.definition(auction_id), zone_id
        )
        if found.bids:
            file.note(f"left out: {len(found.bids):,} price-difference bids, which go to the coordinator")
        return found.books.get(zone_id, Book())

    def orders(self, auction_id: str, zone_id: str, caller: Caller) -> Book:
        return self._together(auction_id, zone_id, caller.participant).book()

    def load(self, auction_id: str, zone: Zone) -> ZoneBook:
        book, auction = self._together(auction_id, zone.id), self._auctions.definition(auction_id)
        return ZoneBook.from_orders(auction, zone, book.curves(), book.blocks(), book.complex_orders())

    def firm_schedule(self, auction_id: str, zone_id: str, caller: Caller) -> OrderSchedule | str:
        self.zone(auction_id, zone_id)
        if self._auctions.state(auction_id) not in ("firm", "decoupled"):
            raise NotFound(f"auction {auction_id!r} has no firm schedules yet")
        with self._database.reading() as connection:
            stored = store.read_schedule(connection, store.book_number(connection, auction_id, zone_id))
        if caller.participant is None:
            return stored
        book = self._together(auction_id, zone_id)
        return book.confined(OrderSchedule.model_validate_json(stored), caller.participant)

    def remove(
        self,
        connection: sa.Connection,
        auction_id: str,
        zone_id: str,
        removal: Removal,
        participant: str | None,
    ) -> int:
        book = store.read(connection, store.ensure_book(connection, auction_id, zone_id))
        intake = Intake(
            self._settings,
            self._auctions.definition(auction_id),
            zone_id,
            book,
            Caller("operator", self._settings.name),
        )
        return removals.remove(connection, book, intake, removal, participant)

    def removed(self, auction_id: str, zone_id: str, caller: Caller) -> list[RemovedOrder]:
        self.zone(auction_id, zone_id)
        with self._database.reading() as connection:
            number = store.book_number(connection, auction_id, zone_id)
            return removals.removed(connection, number, caller.participant)

    def _together(self, auction_id: str, zone_id: str, participant: str | None = None) -> Together:
        self.zone(auction_id, zone_id)
        with self._database.reading() as connection:
            number = store.book_number(connection, auction_id, zone_id)
            return Together(store.read(connection, number, participant).holdings)
