"""TODO."""

from fmc_lib.solver._directions import FAR_MW, Flags, Floats, Ints, Programme

__all__ = ["FAR_MW", "Flags", "Floats", "Ints", "Programme"]
