"""A service's own database, at every step. Read `_database` for transactions, `_engines` for what each kind
needs, `_schema` for migration, `tables` for what every service stores, and `_receipts` for requests that take
effect once; then `_history`, `_backup` and `_lease` for what outlasts the loss of a disk or a process."""

from fmc_lib.storage._backup import back_up, restore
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
from fmc_lib.storage._engines import parse_url, sqlite_file
from fmc_lib.storage._history import Version, history
from fmc_lib.storage._lease import Lease, lock_file
from fmc_lib.storage._receipts import Repeatable, once
from fmc_lib.storage.tables import auctions, ledger, settlements, tokens

__all__ = [
    "UNAVAILABLE",
    "Database",
    "DuplicateKey",
    "Lease",
    "Repeatable",
    "Version",
    "auctions",
    "back_up",
    "history",
    "insert_if_new",
    "insert_row_if_new",
    "insert_rows",
    "is_past_a_limit",
    "ledger",
    "lock_file",
    "once",
    "parse_url",
    "restore",
    "select_among",
    "serialise",
    "settlements",
    "sqlite_file",
    "tokens",
]
