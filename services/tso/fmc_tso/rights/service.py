"""The rights that this TSO sells and keeps, and their use on a day, which another TSO may keep."""

from contextlib import closing

from fmc_lib.connection import ServiceError, route
from fmc_lib.errors import NotYet
from fmc_lib.service import Party
from fmc_schemas.rights import LongTermUse
from fmc_tso.capacity.forecasts import Forecasts
from fmc_tso.rights._office import Office
from fmc_tso.rights._sales import Sales
from fmc_tso.settings import TsoSettings


class Rights:
    def __init__(self, party: Party, settings: TsoSettings, forecasts: Forecasts) -> None:
        self._party, self._settings = party, settings
        self.office = Office(settings, party.database, party.auctions)
        self.sales = Sales(settings, party.database, forecasts, self.office)

    def long_term_use(self, auction_id: str) -> LongTermUse:
        if (url := self._settings.allocation_office) is None:
            return self.office.use(auction_id)
        with closing(self._party.connect("the allocation office", url, None, 10)) as office:
            try:
                return office.call("GET", route("auctions", auction_id, "long-term-use"), LongTermUse)
            except ServiceError as error:
                if error.status == 404:  # It has not opened the auction yet. Gate closure waits until it has.
                    return LongTermUse(final=False)
                raise NotYet(str(error)) from None

    def final_use(self, auction_id: str) -> LongTermUse:
        """The allocation office is told to close at the same moment, so this is rarely long."""
        for _ in range(40):
            if (use := self.long_term_use(auction_id)).final:
                return use
            self._party.stopping.wait(0.03)
        raise NotYet("nominations have not closed at the allocation office")
