"""TODO."""

from fmc_coordinator.settlement._ledger import coupling_ledger

__all__ = ["coupling_ledger"]
