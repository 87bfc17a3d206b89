"""Long-term transmission rights: how they are auctioned, held and nominated."""

from fmc_tso.rights._auction import Lot, auction, solve_here
from fmc_tso.rights._capacity import Capacity

__all__ = ["Capacity", "Lot", "auction", "solve_here"]
