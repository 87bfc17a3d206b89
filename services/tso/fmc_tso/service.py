"""The TSO: publishes the domain, and makes schedules firm if they fit it (S8)."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import Conflict, Infeasible, Invalid, NotFound, NotYet, Refusal
from fmc_lib.ledger import cents, exact
from fmc_lib.service import Party, Transports, admit_attempt, advance, subject
from fmc_schemas import Auction, InvalidInput, Network, NodalFlows
from fmc_schemas.money import Compensation, CompensationRequest, SettlementRequest
from fmc_schemas.operations import Schedules
from fmc_schemas.rights import LongTermUse
from fmc_tso.capacity.forecasts import Forecasts
from fmc_tso.capacity.grid_store import GridStore
from fmc_tso.capacity.service import Domains
from fmc_tso.rights._office import Office
from fmc_tso.rights._sales import Sales
from fmc_tso.schedules import Domain, ScheduledDay, border_flows, nodal_flows, scheduled_flows
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement import Income, compensation
from fmc_tso.tables import schedules


class Tso(Party):
    role = "tso"
    migrations = Path(__file__).parent / "_migrations"
    settings: TsoSettings

    def __init__(self, settings: TsoSettings, transports: Transports) -> None:
        super().__init__(settings, transports)
        self.grids = GridStore(self.database)
        self.forecasts = Forecasts(self.database, self.grids)
        self.office = Office(settings, self.database, self.auctions)
        self.sales = Sales(settings, self.database, self.forecasts, self.office)
        self.domains = Domains(settings, self.database, self.auctions, self.grids, self._long_term_use)
        self._prepared: dict[str, Domain] = {}

    def tick(self) -> None:
        super().tick()
        for auction_id in self.office.due():
            # If this fails, gate closure does it again and says why.
            with suppress(Refusal, InvalidInput):
                self.close_nominations(auction_id)

    def close_nominations(self, auction_id: str) -> None:
        self.office.close_nominations(auction_id)
        self.domains.refresh(auction_id, self._long_term_use(auction_id))

    def domain_json(self, auction_id: str, version: int | None = None) -> str:
        self.auctions.definition(auction_id)
        return self.domains.published.content(auction_id, version)

    def network(self, auction_id: str) -> Network:
        return Network.model_validate_json(self.domain_json(auction_id))

    def close_gate(self, auction_id: str, auction: Auction) -> None:
        """The domain can no longer be replaced."""
        self.auctions.require_same(auction_id, auction)
        self.domains.fall_back(auction_id)
        self.domain_json(auction_id)
        if self.auctions.state(auction_id) == "open":
            self.office.close_nominations(auction_id)
            self.domains.refresh(auction_id, self._final_use(auction_id))
        with self.database.writing() as connection:
            advance(connection, auction_id, "open", "closed")
        if self.auctions.state(auction_id) == "closed":
            self._domain(auction_id)

    def check(self, auction_id: str, attempt: int, proposed: Schedules) -> None:
        """Accepting them is a promise to confirm them, once every other TSO has made the same."""
        if self.auctions.state(auction_id) == "open":
            raise Conflict(f"the gate of auction {auction_id!r} is still open")
        if faults := self._domain(auction_id).faults(proposed):
            raise Infeasible(faults)
        day, text = self.auctions.definition(auction_id).delivery_day, proposed.model_dump_json()
        with self.database.writing() as connection:
            if admit_attempt(connection, auction_id, attempt) == "closed":
                connection.execute(schedules.delete().where(schedules.c.auction == auction_id))
                row = {"auction": auction_id, "attempt": attempt, "delivery_day": day, "schedules": text}
                connection.execute(schedules.insert().values(row))
                return
            firm = _stored(connection, auction_id)
            if (firm.attempt, firm.schedules) != (attempt, text):
                raise Conflict(f"auction {auction_id!r} already has other firm schedules")

    def confirm(self, auction_id: str, attempt: int) -> None:
        self.auctions.definition(auction_id)
        with self.database.writing() as connection:
            admit_attempt(connection, auction_id, attempt)
            checked = _stored(connection, auction_id)
            if checked is None or checked.attempt != attempt:
                raise Conflict(f"no schedules of attempt {attempt} have been checked")
            advance(connection, auction_id, "closed", "firm")
        self._prepared.pop(auction_id, None)

    def firm_schedules(self, auction_id: str) -> Schedules:
        if self.auctions.state(auction_id) != "firm":
            raise NotFound(f"no schedules have been confirmed for auction {auction_id!r}")
        with self.database.reading() as connection:
            firm = Schedules.model_validate_json(_stored(connection, auction_id).schedules)
        return firm.model_copy(update={"nominations": self.domains.nominations(auction_id) or None})

    def flows(self, auction_id: str) -> NodalFlows:
        return nodal_flows(self._on_the_grid(auction_id))

    def settle(self, auction_id: str, request: SettlementRequest) -> None:
        auction, firm, result = (
            self.auctions.definition(auction_id),
            self.firm_schedules(auction_id),
            request.result,
        )
        if (result.net_positions, result.link_flows) != (firm.net_positions, firm.link_flows):
            raise Conflict(f"this is not the result whose schedules are firm for auction {auction_id!r}")
        network = request.network or self.network(auction_id)
        flows = border_flows(self._on_the_grid(auction_id)) if self.domains.on_the_grid(auction_id) else None
        income, rights = (
            Income(auction, network, result, self.settings.sharing_keys),
            self.office.rights(auction_id),
        )
        try:
            report, lines = income.settle(
                cents(exact(result.congestion_income)), rights, self.settings.unused_rights, flows
            )
        except (LookupError, ArithmeticError):
            raise Invalid(["the result's prices and regions do not fit the network"]) from None
        self.ledger.settle(subject(auction_id), lines, report.model_dump_json(exclude_none=True))

    def compensation(self, request: CompensationRequest) -> Compensation:
        snapshots = (
            (situation, flows, self.auctions.definition(auction_id).hours)
            for auction_id in dict.fromkeys(request.auctions)
            for situation, _, flows in scheduled_flows(self._on_the_grid(auction_id))
        )
        return compensation(snapshots, request.lengths, request.costs)

    def _on_the_grid(self, auction_id: str) -> ScheduledDay:
        firm, basis = self.firm_schedules(auction_id), self.domains.on_the_grid(auction_id)
        if basis is None:
            raise NotFound(f"the domain of auction {auction_id!r} was given, not calculated from a grid")
        starts = self.auctions.definition(auction_id).period_starts()
        return ScheduledDay(basis[0], starts, basis[1], self.network(auction_id), firm)

    def _long_term_use(self, auction_id: str) -> LongTermUse:
        if (url := self.settings.allocation_office) is None:
            return self.office.use(auction_id)
        with closing(self.connect("the allocation office", url, None, 10)) as office:
            try:
                return office.call("GET", route("auctions", auction_id, "long-term-use"), LongTermUse)
            except ServiceError as error:
                if error.status == 404:  # It has not opened the auction yet. Gate closure waits until it has.
                    return LongTermUse(final=False)
                raise NotYet(str(error)) from None

    def _final_use(self, auction_id: str) -> LongTermUse:
        """The allocation office is told to close at the same moment, so this is rarely long."""
        for _ in range(40):
            if (use := self._long_term_use(auction_id)).final:
                return use
            self.stopping.wait(0.03)
        raise NotYet("nominations have not closed at the allocation office")

    def _domain(self, auction_id: str) -> Domain:
        domain = self._prepared.get(auction_id)
        if domain is None:
            network = self.network(auction_id)
            domain = self._prepared[auction_id] = Domain(self.auctions.definition(auction_id), network)
        return domain


def _stored(connection: sa.Connection, auction_id: str) -> Any:
    return connection.execute(sa.select(schedules).where(schedules.c.auction == auction_id)).first()
