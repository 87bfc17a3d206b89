"""The rights that this TSO sells and keeps, and their use and their money, which another TSO may keep."""

from contextlib import closing
from typing import TypeVar

from pydantic import BaseModel

from fmc_lib import clock
from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import NotYet
from fmc_lib.ledger.duty import Chores
from fmc_lib.service import Party, subject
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
    def __init__(self, party: Party, settings: TsoSettings, forecasts: Forecasts) -> None:
        self._party, self._settings = party, settings
        self.office = Office(settings, party.database, party.auctions)
        self.sales = Sales(settings, party.database, forecasts, self.office)
        self.calendar = Calendar(party, settings.rights_timetable, self.sales)
        self.office.catch_up = self.calendar.catch_up
        self._copied_at = 0.0
        if url := settings.allocation_office:
            party.duties.append(
                Chores(
                    "book the sales of rights at",
                    lambda: [url] if abs(clock.now() - self._copied_at) > _COPY_EVERY_SECONDS else [],
                    lambda _: self.copy_sales(),
                    party.stopping,
                )
            )

    def ask_office(self, answer: type[M], *segments: str) -> M | None:
        """None if the allocation office does not know the thing, or is of a release without the route."""
        url = str(self._settings.allocation_office)
        with closing(self._party.connect("the allocation office", url, None, 10)) as office:
            try:
                return office.call("GET", route(*segments), answer)
            except ServiceError as error:
                if error.status in (404, 405):
                    return None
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
            self._party.stopping.wait(0.03)
        raise NotYet("nominations have not closed at the allocation office")

    def copy_sales(self) -> None:
        """Books every auction of rights that the allocation office has run."""
        began, booked = clock.now(), self._party.ledger.subjects()
        listed = self.ask_office(RightsAuctions, "rights-auctions")
        for name, sale in listed.auctions.items() if listed else ():
            if sale.state == "cleared" and subject(name, KIND) not in booked:
                self.copy_sale(name)
        self._copied_at = began

    def copy_sale(self, name: str) -> None:
        if self._settings.allocation_office is None or self._party.ledger.has(subject(name, KIND)):
            return
        if shared := self.ask_office(SharedSettlement, "rights-auctions", name, "shared-settlement"):
            self._party.ledger.settle(subject(name, KIND), shared.lines)
