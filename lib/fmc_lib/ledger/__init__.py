"""The arithmetic of money that every party must do alike (M5, S11). Read `_entries` for double-entry
bookkeeping and `_energy` for the day-ahead amounts. `store` keeps a party's ledger; it needs SQL, so this
face leaves it out."""

from fmc_lib.ledger._energy import (
    bid_amounts,
    bid_entry,
    energy_amounts,
    energy_entries,
    transfer_entry,
    worth,
)
from fmc_lib.ledger._entries import (
    COUPLING,
    DEFAULT_TSO,
    Key,
    added_up,
    as_table,
    balances,
    cents,
    entry,
    exact,
    line,
    statement,
    total,
)

__all__ = [
    "COUPLING",
    "DEFAULT_TSO",
    "Key",
    "added_up",
    "as_table",
    "balances",
    "bid_amounts",
    "bid_entry",
    "cents",
    "energy_amounts",
    "energy_entries",
    "entry",
    "exact",
    "line",
    "statement",
    "total",
    "transfer_entry",
    "worth",
]
