"""Order files (U5, U6): our own layout, OMIE's curve files, and aggregated curves such as HEnEx's. Read
`_layout` for the headings, `_rows` for each row, `_assembly` for books and bids, and `_into_case`."""

from fmc_lib.files.orders._assembly import OrderFile, read_orders
from fmc_lib.files.orders._into_case import into_case, template

__all__ = ["OrderFile", "into_case", "read_orders", "template"]
