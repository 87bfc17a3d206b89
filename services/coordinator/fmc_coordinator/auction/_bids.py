"""U6: price-difference bids, which change all or nothing until gate closure."""

from collections.abc import Iterator
from itertools import islice

import sqlalchemy as sa

from fmc_coordinator.auction import store
from fmc_coordinator.auction.tables import bids
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.files import Source, listed
from fmc_lib.files.orders import read_orders
from fmc_lib.names import require_distinct
from fmc_lib.service import Auctions, Caller, CaseLoader, hold_gate_open, keep_receipt
from fmc_lib.shared_names import qualified
from fmc_lib.storage import Database, insert_rows, select_among, tokens
from fmc_schemas import Auction, PriceDifferenceBid
from fmc_schemas.checks import bid_problems
from fmc_schemas.faults import refuse
from fmc_schemas.operations import Bids, BidSchedule, Cancelled, Receipt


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
        by_participant: dict[str, list[PriceDifferenceBid]] = {}
        for bid in batch:
            by_participant.setdefault(bid.participant, []).append(bid)
        caller.require_acts_for(set(by_participant))
        # Whatever needs no database is done first, as the others wait for the transaction.
        faults = list(islice(self._faults(auction, batch, by_participant), 1000))
        texts = {} if faults else {(bid.participant, bid.id): bid.model_dump_json() for bid in batch}

        with self._database.writing() as connection:
            hold_gate_open(connection, auction_id)
            refuse(faults)
            if caller.participant is None and not isinstance(caller, CaseLoader):
                _require_distinct_names(connection, auction_id, set(by_participant))
            stored = sum(
                self._take(
                    connection, auction_id, name, {bid.id: texts[name, bid.id] for bid in own}, replace
                )
                for name, own in by_participant.items()
            )
            return keep_receipt(connection, Receipt(stored=stored, notes=notes))

    def cancel(self, auction_id: str, name: str, caller: Caller) -> Cancelled:
        self._auctions.definition(auction_id)

        with self._database.writing() as connection:
            hold_gate_open(connection, auction_id)
            if caller.participant is None:
                meant = _meant(connection, auction_id, name)
            else:
                meant = [(caller.participant, name)]
            count = sum(_delete(connection, auction_id, who, [own]) for who, own in meant)
            return keep_receipt(connection, Cancelled(cancelled=count))

    def confined(self, auction_id: str, schedule: BidSchedule, caller: Caller) -> BidSchedule:
        """A participant's part of the schedule, under its own ids."""
        if caller.participant is None:
            return schedule
        with self._database.reading() as connection:
            names = _names(connection, auction_id).get(caller.participant, {})
        own = {among_all: name for name, among_all in names.items()}
        return BidSchedule(
            accepted={own[name]: power for name, power in schedule.accepted.items() if name in own},
            refused=sorted(own[name] for name in schedule.refused if name in own),
        )

    def _faults(
        self, auction: Auction, batch: list[PriceDifferenceBid], held: dict[str, list[PriceDifferenceBid]]
    ) -> Iterator[str]:
        for name in sorted(name for name, own in held.items() if len(own) > self._most):
            yield self._too_many(name)
        names = qualified({name: {bid.id for bid in own} for name, own in held.items()})
        apart = [
            bid.model_copy(update={"id": apt}) if (apt := names[bid.participant].get(bid.id)) else bid
            for bid in batch
        ]
        yield from bid_problems(auction, apart)
        for bid in batch:
            if bid.quantity > self._largest:
                yield f"bid {bid.id!r}: its quantity is above the limit of {self._largest:,.0f} MW"

    def _too_many(self, participant: str) -> str:
        return f"participant {participant!r} would pass the limit of {self._most:,} bids"

    def _take(
        self,
        connection: sa.Connection,
        auction_id: str,
        participant: str,
        sent: dict[str, str],
        replace: bool,
    ) -> int:
        """`sent` is JSON by id. Returns how many were stored."""
        own = sa.select(bids.c.id, bids.c.bid).where(_of(auction_id, participant))
        stored = {row.id: row.bid for row in select_among(connection, own, bids.c.id, list(sent))}
        if replace:
            refuse(
                f"bid {name!r}: {participant!r} has no such bid to replace"
                for name in sent
                if name not in stored
            )
            _delete(connection, auction_id, participant, list(stored))
            stored = {}
        read = PriceDifferenceBid.model_validate_json
        refuse(
            f"bid {name!r}: duplicate id; {participant!r} holds another bid by it"
            for name, text in stored.items()
            if text != sent[name] and read(text) != read(sent[name])
        )
        new = [(auction_id, participant, name, text) for name, text in sent.items() if name not in stored]
        insert_rows(connection, bids, new)
        if connection.execute(own.with_only_columns(sa.func.count())).scalar_one() > self._most:
            refuse([self._too_many(participant)])
        return len(new)


def _of(auction_id: str, participant: str) -> sa.ColumnElement[bool]:
    return sa.and_(bids.c.auction == auction_id, bids.c.participant == participant)


def _names(connection: sa.Connection, auction_id: str) -> dict[str, dict[str, str]]:
    query = sa.select(bids.c.participant, bids.c.id).where(bids.c.auction == auction_id)
    return store.bid_names(connection.execute(query).all())


def _meant(connection: sa.Connection, auction_id: str, name: str) -> list[tuple[str, str]]:
    """The participant and id of the bid that the operator knows by this name."""
    names = _names(connection, auction_id)
    if clashing := sorted(own[name] for own in names.values() if own.get(name, name) != name):
        refuse([f"bid {name!r}: several participants use this id; name one of {listed(clashing)}"])
    return [(who, own) for who, held in names.items() for own, among_all in held.items() if among_all == name]


def _require_distinct_names(connection: sa.Connection, auction_id: str, names: set[str]) -> None:
    bidders = sa.select(bids.c.participant).distinct()
    if new := names - set(connection.scalars(bidders.where(bids.c.auction == auction_id))):
        holders = sa.select(tokens.c.name).where(tokens.c.role == "participant")
        require_distinct(new, connection.scalars(bidders.union(holders)))


def _delete(connection: sa.Connection, auction_id: str, participant: str, names: list[str]) -> int:
    own = bids.delete().where(_of(auction_id, participant))
    return sum(
        connection.execute(own.where(bids.c.id.in_(names[start : start + 10_000]))).rowcount
        for start in range(0, len(names), 10_000)
    )
