"""The cheapest balanced change to one period's dispatch that leaves no overload, or else the least."""

from typing import NamedTuple

import numpy as np

from fmc_lib.arrays import Floats, Ints
from fmc_lib.dispatch._programme import SecureProgramme, at_nodes
from fmc_lib.grid import Security
from fmc_lib.solver import SolverFailed

# EUR/MWh on every MW moved, so that of two plans with one cost the smaller is taken.
_RELUCTANCE = 1e-6


class Moves(NamedTuple):
    """The offers of a period."""

    nodes: Ints
    signs: Floats  # 1 is up
    megawatts: Floats
    prices: Floats


def cheapest_relief(security: Security, flows: Floats, moves: Moves) -> tuple[Floats, Floats | None]:
    """The MW of each move, and the nodal prices if they leave the grid secure."""
    islands = security.load_flow.islands
    programme = SecureProgramme(security, flows, np.zeros(islands.max() + 1))
    effects = at_nodes(len(islands), moves.nodes, moves.signs)
    programme.add_steps(effects, moves.signs * moves.prices + _RELUCTANCE, moves.megawatts)
    if (taken := programme.solve()) is not None:
        return _clean(taken, moves), programme.prices()
    # No element is made worse for another's sake.
    before = flows[security.monitored], security.worst(flows[:, None], often=True)[0][:, 0]
    taken = programme.solve_overloaded(*((np.abs(own) - security.limits).clip(min=0) for own in before))
    if taken is None:
        raise SolverFailed("the solver found no plan, though doing nothing is one")
    return _clean(taken, moves), None


def _clean(taken: Floats, moves: Moves) -> Floats:
    return np.clip(taken.round(9), 0.0, moves.megawatts) + 0.0
