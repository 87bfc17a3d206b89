"""The rights that this TSO sells and keeps, and their use and their money, which another TSO may keep."""

from typing import TypeVar

from pydantic import BaseModel

from fmc_lib.connection import Connect, ServiceError, route
from fmc_lib.errors import NotYet
from fmc_lib.jobs import Job, Jobs
from fmc_lib.ledger.store import Ledger
from fmc_lib.service import Auctions, subject
from fmc_lib.storage import Database
from fmc_schemas.money import SharedSettlement
from fmc_schemas.rights import LongTermUse, RightsAuctions
from fmc_tso.capacity.forecasts import Forecasts
from fmc_tso.rights._calendar import Calendar
from fmc_tso.rights._office import Office
from fmc_tso.rights._sales import KIND, Sales
from fmc_tso.settings import TsoSettings

M = TypeVar("M", bound=BaseModel)

_COPY_EVERY_SECONDS = 60


class Rights:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        forecasts: Forecasts,
        connect: Connect,
        jobs: Jobs,
    ) -> None:
        self._settings = settings
        self._ledger = Ledger(database)
        self._connect = connect
        self._stopping = jobs.stopping
        self.office = Office(settings, database, known)
        self.sales = Sales(settings, database, forecasts, self.office)
        self.calendar = Calendar(settings.rights_timetable, self.sales, jobs)
        self.office.catch_up = self.calendar.catch_up
        if settings.allocation_office:
            jobs.add(
                Job(
                    "book the sales of rights",
                    lambda: ["allocation office"],
                    lambda _: self.copy_sales(),
                    every=_COPY_EVERY_SECONDS,
                )
            )

    def ask_office(self, answer: type[M], *segments: str) -> M | None:
        """None if the allocation office does not know the thing, or is of a release without the route."""
        office = self._connect("the allocation office", str(self._settings.allocation_office), None, 10)
        try:
            return office.find(route(*segments), answer)
        except ServiceError as error:
            raise NotYet(str(error)) from None

    def long_term_use(self, auction_id: str) -> LongTermUse:
        if self._settings.allocation_office is None:
            return self.office.use(auction_id)
        # If it has not opened the auction yet, gate closure waits until it has.
        use = self.ask_office(LongTermUse, "auctions", auction_id, "long-term-use") or LongTermUse(
            final=False
        )
        return use if use.final else use.model_copy(update={"nominated": []})

    def final_use(self, auction_id: str) -> LongTermUse:
        """The allocation office is told to close at the same moment, so this is rarely long."""
        for _ in range(40):
            if (use := self.long_term_use(auction_id)).final:
                return use
            self._stopping.wait(0.03)
        raise NotYet("nominations have not closed at the allocation office")

    def copy_sales(self) -> None:
        """Books every auction of rights that the allocation office has run."""
        booked = self._ledger.subjects()
        listed = self.ask_office(RightsAuctions, "rights-auctions")
        for name, sale in listed.auctions.items() if listed else ():
            if sale.state == "cleared" and subject(name, KIND) not in booked:
                self.copy_sale(name)

    def copy_sale(self, name: str) -> None:
        if self._settings.allocation_office is None or self._ledger.has(subject(name, KIND)):
            return
        if shared := self.ask_office(SharedSettlement, "rights-auctions", name, "shared-settlement"):
            self._ledger.settle(subject(name, KIND), shared.lines)
