"""Balancing at a TSO (S9): bids, needs, and each period's activations. Read `service`, then `routes`. The
auction itself is `fmc_lib.balancing`."""
