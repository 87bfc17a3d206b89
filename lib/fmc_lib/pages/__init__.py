"""TODO."""

from fmc_lib.pages._page import served_page, standalone_page
from fmc_lib.pages._results import result_data

__all__ = ["result_data", "served_page", "standalone_page"]
