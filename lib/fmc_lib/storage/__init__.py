"""A service's own database, at every step. Read `_database` for transactions, `_schema` for migration,
`tables` for what every service stores, and `_receipts` for requests that take effect once."""

from fmc_lib.storage._database import (
    UNAVAILABLE,
    Database,
    DuplicateKey,
    insert_if_new,
    insert_row_if_new,
    insert_rows,
    is_past_a_limit,
    select_among,
    serialise,
)
from fmc_lib.storage._receipts import Repeatable, once
from fmc_lib.storage.tables import auctions, ledger, settlements, tokens

__all__ = [
    "UNAVAILABLE",
    "Database",
    "DuplicateKey",
    "Repeatable",
    "auctions",
    "insert_if_new",
    "insert_row_if_new",
    "insert_rows",
    "is_past_a_limit",
    "ledger",
    "once",
    "select_among",
    "serialise",
    "settlements",
    "tokens",
]
