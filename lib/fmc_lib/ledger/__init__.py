"""The arithmetic of money that every party must do alike (M5, S11). Read `_entries` for double-entry
bookkeeping, `_trades` for the MWh and prices behind a line, `_energy` for an auction's amounts, and
`_continuous` for those of continuous trades. `store` keeps a party's ledger; it needs SQL, so this face
leaves it out."""

from fmc_lib.ledger._continuous import ContinuousTrades
from fmc_lib.ledger._energy import (
    bid_entry,
    bid_trades,
    energy_entries,
    energy_trades,
    transfer_entry,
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
from fmc_lib.ledger._trades import Span, Trades, deliveries_table, period_spans

__all__ = [
    "COUPLING",
    "DEFAULT_TSO",
    "ContinuousTrades",
    "Key",
    "Span",
    "Trades",
    "added_up",
    "as_table",
    "balances",
    "bid_entry",
    "bid_trades",
    "cents",
    "deliveries_table",
    "energy_entries",
    "energy_trades",
    "entry",
    "exact",
    "line",
    "period_spans",
    "statement",
    "total",
    "transfer_entry",
]
