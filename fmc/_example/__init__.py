"""The bundled example, which runs a whole day. `grid.m` and `zones.csv` are its grid and bidding zones,
`orders` has its invented orders, and `day` plays each party's operator in turn."""

from datetime import date
from pathlib import Path

from fmc._example import orders
from fmc._grids import capacity_case
from fmc_lib.files.grids import load_grid
from fmc_schemas import CapacityRules, Case

GRID = Path(__file__).with_name("grid.m")
ZONES = Path(__file__).with_name("zones.csv")
RULES = CapacityRules()


def example_case() -> Case:
    """A day of invented orders in four zones of an 11-node grid."""
    case, _ = capacity_case(load_grid(GRID, str(ZONES)), RULES, date(2026, 3, 17), 60, None)
    return Case.model_validate(dict(case) | {"books": orders.books(), "price_difference_bids": orders.BIDS})
