"""Imbalance settlement at a TSO (S10). Read `bilateral` for notified contracts (U1), `_positions` for what it
learns from the other parties, and then `service` and `routes`. The arithmetic is `fmc_lib.imbalance`."""
