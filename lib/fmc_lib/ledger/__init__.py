"""Money: its messages, and the arithmetic that every party must do alike."""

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
