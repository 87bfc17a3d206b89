"""An exchange's side of the clearing. Read `_orders`, `_blocks` and `_book` for the arrays, and `_errors`;
`_curves` (M3.2), `_families`, `_reselection` (M3.6) and `_disclosure`; `_schedule` and `_explanations`
(M3.7); then `_zone`, which answers the coordinator with them. `_surplus` says who gains."""

from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._errors import BrokenRule, MarketError, UnknownSelection
from fmc_lib.clearing.book._surplus import surpluses
from fmc_lib.clearing.book._zone import ZoneMarket, ZoneSchedule

__all__ = [
    "BrokenRule",
    "MarketError",
    "UnknownSelection",
    "ZoneBook",
    "ZoneMarket",
    "ZoneSchedule",
    "surpluses",
]
