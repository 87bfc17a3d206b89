"""The arithmetic of imbalance settlement (S10), for `fmc balance` and the TSO alike. Read `_price` for the
imbalance price, and `_amounts` for imbalances and what they and activations receive."""

from fmc_lib.imbalance._amounts import Activation, Reading, imbalances, priced, received, summed
from fmc_lib.imbalance._price import imbalance_price

__all__ = ["Activation", "Reading", "imbalance_price", "imbalances", "priced", "received", "summed"]
