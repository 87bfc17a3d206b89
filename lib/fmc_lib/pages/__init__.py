"""Web pages, served or as one file, chiefly of a published result (M3.9). Read `_page` for the frame,
`_results` for a result's data, `_grid` for a grid's, and `assets` for the scripts that draw it. `routes`
serves those; it needs FastAPI, so this face leaves it out."""

from fmc_lib.pages._grid import grid_data, grid_page
from fmc_lib.pages._page import served_page, standalone_page
from fmc_lib.pages._results import STOPPED_BECAUSE, result_data

__all__ = ["STOPPED_BECAUSE", "grid_data", "grid_page", "result_data", "served_page", "standalone_page"]
