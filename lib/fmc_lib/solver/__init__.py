"""The one way to HiGHS, for the clearing (M3.4) and the geometry of a domain (S5 to S7). Read `_effort`
for limits and failures, `_programme` for the wrapper, and `_directions` for small dense programmes."""

from fmc_lib.solver._directions import FAR_MW, Programme
from fmc_lib.solver._effort import Effort, SolverFailed, Stopped
from fmc_lib.solver._programme import LinearProgramme, feasible_point

__all__ = ["FAR_MW", "Effort", "LinearProgramme", "Programme", "SolverFailed", "Stopped", "feasible_point"]
