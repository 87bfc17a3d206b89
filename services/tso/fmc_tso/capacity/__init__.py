"""The capacity calculation, from a grid to a published domain (S1, S2, S5 to S7). This face is its
mathematics: `_shift_keys`, `_situation`, `_margins`, `_rows`, `_borders` and `_calculation`. The TSO's side
is `tables`, `grid_store`, `_publications`, `forecasts` (S1, S2), `_reference` (S5), `_defaults`, `service`
(S5 to S7), `standing` and `routes`."""

from fmc_tso.capacity._calculation import Capacity, calculate, situations
from fmc_tso.capacity._margins import least_margin, minimum_adjustment, remaining_margin
from fmc_tso.capacity._situation import Situation

__all__ = [
    "Capacity",
    "Situation",
    "calculate",
    "least_margin",
    "minimum_adjustment",
    "remaining_margin",
    "situations",
]
