"""An exchange's market mathematics, which knows nothing of HTTP or SQL. Read `_book` and `_errors`,
`_curves` (M3.2), `_families`, `_reselection` (M3.6) and `_disclosure`, `_schedule` and `_explanations`
(M3.7), then `_zone`, which answers the coordinator with them. `_alone` clears a decoupled zone, and
`_surplus` says who gains."""

from fmc_lib.clearing.book._alone import clear_alone
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._errors import BrokenRule, MarketError, UnknownSelection
from fmc_lib.clearing.book._schedule import ZoneSchedule
from fmc_lib.clearing.book._surplus import greatest_surplus, surpluses
from fmc_lib.clearing.book._zone import ZoneMarket

__all__ = [
    "BrokenRule",
    "MarketError",
    "UnknownSelection",
    "ZoneBook",
    "ZoneMarket",
    "ZoneSchedule",
    "clear_alone",
    "greatest_surplus",
    "surpluses",
]
