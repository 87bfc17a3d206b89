"""The capacity calculation: from a grid to a domain, and from a schedule back onto the grid."""

from fmc_tso.capacity._calculation import Capacity, calculate, situations
from fmc_tso.capacity._margins import least_margin, minimum_adjustment, remaining_margin
from fmc_tso.capacity._situation import Note, Situation

__all__ = [
    "Capacity",
    "Note",
    "Situation",
    "calculate",
    "least_margin",
    "minimum_adjustment",
    "remaining_margin",
    "situations",
]
