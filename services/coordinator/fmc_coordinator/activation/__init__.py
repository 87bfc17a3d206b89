"""What the TSOs do together after the markets: one plan of redispatch, and coupled balancing (S9). Read
`tables` and `_joint` for how a decision becomes firm at all of them or none, then `redispatch`, `balancing`
and `routes`."""

from fmc_coordinator.activation._joint import apply_released_note

__all__ = ["apply_released_note"]
