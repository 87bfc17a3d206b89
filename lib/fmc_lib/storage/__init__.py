"""A service's own database, at every step. Read `_database` for transactions, `_engines` and `_statements`
for what each kind of database needs, `_schema` for migration, and `tables` for what every service stores.
`_facts` and `_journal` record each transaction, and `_copying`, `_restoring` and `_backup` bring a lost
database back. `_lease` says which process leads."""

from fmc_lib.storage._backup import Restored, restore
from fmc_lib.storage._copying import back_up
from fmc_lib.storage._database import UNAVAILABLE, Database
from fmc_lib.storage._engines import parse_url, sqlite_file
from fmc_lib.storage._journal import Journal
from fmc_lib.storage._lease import Lease, lock_file
from fmc_lib.storage._statements import insert_if_new, insert_rows, is_past_a_limit, select_among, serialise
from fmc_lib.storage.tables import auctions, history, ledger, settlements, tokens

__all__ = [
    "UNAVAILABLE",
    "Database",
    "Journal",
    "Lease",
    "Restored",
    "auctions",
    "back_up",
    "history",
    "insert_if_new",
    "insert_rows",
    "is_past_a_limit",
    "ledger",
    "lock_file",
    "parse_url",
    "restore",
    "select_among",
    "serialise",
    "settlements",
    "sqlite_file",
    "tokens",
]
