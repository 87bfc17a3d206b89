"""The bundled example, which runs a whole day. `grid.m` and `zones.csv` are its grid and bidding zones,
`orders` has its invented orders, `day` plays each party's operator in turn, `features` tells what came of its
less plain orders and its ramp. `whole_day` goes through the other markets, which `intraday` and `wind_farm`
play, and `story` tells."""

from datetime import date
from pathlib import Path

from fmc._example import orders
from fmc._grids import capacity_case
from fmc_lib.files.grids import load_grid
from fmc_schemas import CapacityRules, Case, Limit

GRID = Path(__file__).with_name("grid.m")
ZONES = Path(__file__).with_name("zones.csv")
RULES = CapacityRules(limits=[Limit(id="North ramp", zones={"North": 1}, ramp_up=10, ramp_down=10)])


def example_case() -> Case:
    """A day of quarter-hours with invented orders in four zones of an 11-node grid."""
    case, _ = capacity_case(load_grid(GRID, str(ZONES)), RULES, date(2026, 3, 17), 15, None)
    return Case.model_validate(dict(case) | {"books": orders.books(), "price_difference_bids": orders.BIDS})
