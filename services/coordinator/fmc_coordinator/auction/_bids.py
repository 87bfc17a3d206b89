"""U6: price-difference bids, which change all or nothing until gate closure."""

import sqlalchemy as sa

from fmc_coordinator.auction import store
from fmc_coordinator.auction.tables import bids
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.files import Source
from fmc_lib.files.orders import read_orders
from fmc_lib.service import Auctions, Caller, hold_gate_open
from fmc_lib.storage import Database, Repeatable, insert_rows, once, select_among
from fmc_schemas import PriceDifferenceBid
from fmc_schemas.checks import check_bids
from fmc_schemas.faults import refuse
from fmc_schemas.operations import Bids, Cancelled, Receipt


class BidBook:
    def __init__(self, settings: CoordinatorSettings, database: Database, auctions: Auctions) -> None:
        self._most, self._database, self._auctions = settings.max_bids_per_participant, database, auctions
        self._largest = settings.max_quantity

    def read(self, auction_id: str, caller: Caller) -> list[PriceDifferenceBid]:
        self._auctions.definition(auction_id)
        with self._database.reading() as connection:
            return store.read_bids(connection, auction_id, caller.participant)

    def submit(
        self,
        auction_id: str,
        sent: Bids | Source,
        caller: Caller,
        mark: Repeatable | None,
        replace: bool,
    ) -> Receipt:
        auction = self._auctions.definition(auction_id)
        if isinstance(sent, Bids):
            batch, notes = sent.price_difference_bids, None
        else:
            found, notes = read_orders(sent.from_participant(caller.participant), auction), sent.notes
            batch = found.bids
            if found.books:
                sent.note("left out: its orders, which go to the exchanges")
        caller.require_acts_for({bid.participant for bid in batch})

        def take() -> Receipt:
            hold_gate_open(connection, auction_id)
            check_bids(auction, batch)
            refuse(
                f"bid {bid.id!r}: its quantity is above the limit of {self._largest:,.0f} MW"
                for bid in batch
                if bid.quantity > self._largest
            )
            stored = _named(connection, auction_id, [bid.id for bid in batch])
            if replace:
                refuse(
                    f"bid {bid.id!r}: {bid.participant!r} has no such bid to replace"
                    for bid in batch
                    if bid.id not in stored or stored[bid.id].participant != bid.participant
                )
                _delete(connection, auction_id, list(stored))
                stored = {}
            refuse(
                f"bid {bid.id!r}: duplicate id; the auction holds another bid by it"
                for bid in batch
                if stored.get(bid.id, bid) != bid
            )
            new = [
                (auction_id, b.id, b.participant, b.model_dump_json()) for b in batch if b.id not in stored
            ]
            insert_rows(connection, bids, new)
            crowded = (
                sa.select(bids.c.participant).where(bids.c.auction == auction_id).group_by(bids.c.participant)
            )
            refuse(
                f"participant {name!r} would pass the limit of {self._most:,} bids"
                for name in connection.scalars(crowded.having(sa.func.count() > self._most)).all()
                if any(bid.participant == name for bid in batch)
            )
            return Receipt(stored=len(new), notes=notes)

        with self._database.writing() as connection:
            return once(connection, mark, Receipt, take)

    def cancel(self, auction_id: str, name: str, caller: Caller, mark: Repeatable | None) -> Cancelled:
        self._auctions.definition(auction_id)

        def take_back() -> Cancelled:
            hold_gate_open(connection, auction_id)
            stored = _named(connection, auction_id, [name]).values()
            own = [bid.id for bid in stored if caller.participant in (None, bid.participant)]
            _delete(connection, auction_id, own)
            return Cancelled(cancelled=len(own))

        with self._database.writing() as connection:
            return once(connection, mark, Cancelled, take_back)


def _named(connection: sa.Connection, auction_id: str, names: list[str]) -> dict[str, PriceDifferenceBid]:
    rows = select_among(connection, sa.select(bids).where(bids.c.auction == auction_id), bids.c.id, names)
    return {row.id: PriceDifferenceBid.model_validate_json(row.bid) for row in rows}


def _delete(connection: sa.Connection, auction_id: str, names: list[str]) -> None:
    if names:
        one = bids.delete().where(bids.c.auction == auction_id, bids.c.id == sa.bindparam("name"))
        connection.execute(one, [{"name": name} for name in names])
