"""The auction's mathematics (M3.1 to M3.8), without HTTP or SQL. Read `book` for an exchange's side, `trade`
and `search` for the coordinator's, and `_direct`, which joins them in one process: for studies, and for an
exchange that clears alone. `sums` adds up vast books."""

from fmc_lib.clearing._direct import book_welfare, clear_alone, clear_directly, zone_books
from fmc_lib.clearing.trade import BookId

__all__ = ["BookId", "book_welfare", "clear_alone", "clear_directly", "zone_books"]
