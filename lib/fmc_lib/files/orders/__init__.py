"""Order files (U5, U6): our own layout, OMIE's bid and curve files, and aggregated curves such as HEnEx's.
Read `_layout` for the headings, `_omie` for the bid files as such a table, `_rows` and `_sides` for each row,
`_curves` for cumulative quantities, `_assembly` for books and bids, `_echo` for what the user is told,
`_reading` for whole files, and `_into_case`, with `_earlier` for edited files and `_iberia` for the zones of
OMIE's curves."""

from fmc_lib.files.orders._assembly import OrderFile, entries_of
from fmc_lib.files.orders._earlier import earlier_version
from fmc_lib.files.orders._into_case import into_case, template
from fmc_lib.files.orders._reading import read_orders

__all__ = ["OrderFile", "earlier_version", "entries_of", "into_case", "read_orders", "template"]
