"""The money between exchanges, price-difference bidders and TSOs (M5). This face is `_ledger`, which works
out the lines. `service` books them."""

from fmc_coordinator.settlement._ledger import coupling_ledger

__all__ = ["coupling_ledger"]
