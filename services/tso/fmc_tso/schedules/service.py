"""S8: from gate closure to schedules that are firm, because they fit the domain."""

from datetime import timedelta
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from fmc_lib.domain import scheduled_exchanges
from fmc_lib.errors import Conflict, Infeasible, NotFound
from fmc_lib.ledger.store import Ledger
from fmc_lib.service import Auctions, advance, hold_state, subject, votes
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database, auctions, serialise
from fmc_schemas import Auction, NodalFlows
from fmc_schemas.operations import Schedules
from fmc_tso.capacity.service import Domains
from fmc_tso.intraday.holding import require_capacity
from fmc_tso.rights.service import Rights
from fmc_tso.schedules import Domain, ScheduledDay, nodal_flows
from fmc_tso.schedules.results import Results
from fmc_tso.schedules.tables import schedules


class Scheduling:
    def __init__(self, database: Database, known: Auctions, domains: Domains, rights: Rights) -> None:
        self._database, self._auctions, self._domains, self._rights = database, known, domains, rights
        self._ledger, self.results = Ledger(database), Results(database, known)
        self._domain = lru_cache(4)(self._checker)

    def close_gate(self, auction_id: str, auction: Auction) -> None:
        """The domain can no longer be replaced."""
        self._auctions.require_same(auction_id, auction)
        self._domains.fall_back(auction_id)
        self._domains.network_json(auction_id)
        if self._auctions.state(auction_id) == "open" and not auction.intraday:
            self._rights.office.close_nominations(auction_id)
            self._domains.refresh(auction_id, self._rights.final_use(auction_id))
        with self._auctions.closing_gate(auction_id), self._database.writing() as connection:
            advance(connection, auction_id, "open", "closed")
        if self._auctions.state(auction_id) == "closed":
            self._domain(auction_id)

    def prepare(self, auction_id: str, attempt: int, proposed: Schedules) -> None:
        """Accepting them is a promise to confirm them, once every other TSO has made the same."""
        if self._auctions.state(auction_id) == "open":
            raise Conflict(f"the gate of auction {auction_id!r} is still open")
        if faults := self._domain(auction_id).faults(proposed):
            raise Infeasible(faults)
        auction = self._auctions.definition(auction_id)
        day, text = auction.delivery_day, proposed.model_dump_json()
        with self._database.writing() as connection:
            require_capacity(connection, auction_id, auction)
            hold_state(connection, auction_id)
            if votes.prepare(connection, Subject(auction_id), attempt):
                connection.execute(schedules.delete().where(schedules.c.auction == auction_id))
                row = {"auction": auction_id, "attempt": attempt, "delivery_day": day, "schedules": text}
                connection.execute(schedules.insert().values(row))
            elif _stored(connection, auction_id).schedules != text:
                raise Conflict(f"auction {auction_id!r} already has other firm schedules")

    def commit(self, auction_id: str, attempt: int) -> None:
        auction = self._auctions.definition(auction_id)
        with self._database.writing() as connection:
            require_capacity(connection, auction_id, auction)
            hold_state(connection, auction_id)
            votes.commit(connection, Subject(auction_id), attempt)
            if advance(connection, auction_id, "closed", "firm"):
                serialise(connection, "turns")
                turn = (connection.scalar(sa.select(sa.func.max(schedules.c.turn))) or 0) + 1
                connection.execute(
                    schedules.update().where(schedules.c.auction == auction_id).values(turn=turn)
                )
        self._domain.cache_clear()

    def stored(self, auction_id: str) -> Schedules:
        """The firm schedules as they were checked."""
        if self._auctions.state(auction_id) != "firm":
            raise NotFound(f"no schedules have been confirmed for auction {auction_id!r}")
        with self._database.reading() as connection:
            return Schedules.model_validate_json(_stored(connection, auction_id).schedules)

    def firm(self, auction_id: str) -> Schedules:
        """With their border exchanges, and the nominations that flow besides."""
        firm = self.stored(auction_id)
        exchanges = scheduled_exchanges(
            self._domains.network(auction_id), firm.net_positions, firm.link_flows
        )
        nominations = self._domains.nominations(auction_id) or None
        return firm.model_copy(update={"exchanges": exchanges, "nominations": nominations})

    def before(self, auction_id: str) -> list[str]:
        """The day-ahead auctions of about the same day that became firm before this firm one.

        An earlier release kept no turns: those that it settled come first, and then its others by id.
        """
        day, near = self._auctions.definition(auction_id).delivery_day, timedelta(days=2)
        query = sa.select(schedules.c.auction, schedules.c.turn).where(
            schedules.c.delivery_day.between(day - near, day + near),
            auctions.c.id == schedules.c.auction,
            auctions.c.state == "firm",
        )
        rows = self._database.rows(query)
        turns = {own: (turn or 0, not self._ledger.inherited(subject(own)), own) for own, turn in rows}
        earlier = (own for own, turn in turns.items() if turn < turns[auction_id])
        return [own for own in earlier if not self._auctions.definition(own).intraday]

    def flows(self, auction_id: str) -> NodalFlows:
        return nodal_flows(self.on_the_grid(auction_id))

    def on_the_grid(self, auction_id: str) -> ScheduledDay:
        firm, basis = self.firm(auction_id), self._domains.on_the_grid(auction_id)
        if basis is None:
            raise NotFound(f"the domain of auction {auction_id!r} was given, not calculated from a grid")
        starts = self._auctions.definition(auction_id).period_starts()
        return ScheduledDay(basis[0], starts, basis[1], self._domains.network(auction_id), firm)

    def _checker(self, auction_id: str) -> Domain:
        return Domain(self._auctions.definition(auction_id), self._domains.final_network(auction_id))


def _stored(connection: sa.Connection, auction_id: str) -> Any:
    return connection.execute(sa.select(schedules).where(schedules.c.auction == auction_id)).first()
