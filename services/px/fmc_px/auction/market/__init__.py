"""An exchange's market mathematics, which knows nothing of HTTP or SQL. Read `_book` and `_errors`,
`_curves` (M3.2), `_families`, `_reselection` (M3.6) and `_disclosure`, `_schedule` and `_explanations`
(M3.7), then `_zone`, which answers the coordinator with them. `_alone` clears a decoupled zone, and
`_surplus` says who gains."""

from fmc_px.auction.market._alone import clear_alone
from fmc_px.auction.market._book import ZoneBook
from fmc_px.auction.market._errors import BrokenRule, MarketError, UnknownSelection
from fmc_px.auction.market._schedule import ZoneSchedule
from fmc_px.auction.market._surplus import greatest_surplus, surpluses
from fmc_px.auction.market._zone import ZoneMarket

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
