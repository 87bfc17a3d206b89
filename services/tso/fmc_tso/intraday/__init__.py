"""The capacity that a day's firm schedules leave, which intraday auctions and continuous trading hold in turn
(M4). This face is the mathematics: `_changes` lowers and raises what is left, and `_sums` adds schedules up.
The TSO's side is `tables`, `holding`, `_store`, `service` and `routes`."""

from fmc_tso.intraday._changes import closed_before, with_changes
from fmc_tso.intraday._sums import added, nothing

__all__ = ["added", "closed_before", "nothing", "with_changes"]
