"""Congestion income, the money of rights, and compensation between TSOs (S11). This face is the
mathematics: `_sharing`, `_income` and `_transit`. The TSO's side is `service`, which books in the common
ledger, and `routes`."""

from fmc_tso.settlement._income import BorderFlows, Income, UnusedRights
from fmc_tso.settlement._sharing import Purchase, Sharing, tso_account, without_holders
from fmc_tso.settlement._transit import compensation, read_costs, read_lengths

__all__ = [
    "BorderFlows",
    "Income",
    "Purchase",
    "Sharing",
    "UnusedRights",
    "compensation",
    "read_costs",
    "read_lengths",
    "tso_account",
    "without_holders",
]
