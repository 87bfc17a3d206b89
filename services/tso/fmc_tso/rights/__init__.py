"""Long-term transmission rights: their auction (U2, S3, S4), their holders and their nomination (U4). This
face is the auction's mathematics: `_capacity`, `_market`, `_model` and `_auction`. The TSO's side is
`tables`, `_register`, `_office` (U4), `_bids` (U2), `_sales` (S3, S4), `_calendar`, `service`
and `routes`."""

from fmc_tso.rights._auction import Lot, auction, solve_here
from fmc_tso.rights._capacity import Capacity

__all__ = ["Capacity", "Lot", "auction", "solve_here"]
