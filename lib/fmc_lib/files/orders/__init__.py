"""Order files (U5, U6): our own layout, OMIE's bid and curve files, and aggregated curves such as HEnEx's.
Read `_layout` for the headings, `_omie` for the bid files as such a table, `_rows` for each row, `_assembly`
for books and bids, `_reading` for whole files, and `_into_case`."""

from fmc_lib.files.orders._assembly import OrderFile
from fmc_lib.files.orders._into_case import into_case, template
from fmc_lib.files.orders._reading import read_orders

__all__ = ["OrderFile", "into_case", "read_orders", "template"]
