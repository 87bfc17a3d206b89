"""The link flows that carry a day's net positions."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from fmc_lib.matching._rows import TOLERANCE_MW, Rows
from fmc_lib.matching._windows import Relief
from fmc_lib.solver import Effort, LinearProgramme, SolverFailed
from fmc_schemas import Auction, Network


class Unroutable(ValueError):
    """No flows carry the positions within the network's limits."""


def routed(
    auction: Auction, network: Network, positions: Mapping[str, Sequence[float]]
) -> dict[str, list[float]]:
    """Link to MW by period, within all limits and with the least total flow."""
    rows = Rows(auction, network)
    table = rows.table(positions)
    slack = rows.slack(table)
    left = slack if slack.min() >= 0 else Relief(rows).best(slack)[0]
    if left.min() < -TOLERANCE_MW:
        raise Unroutable(
            f"no flows carry these positions: at best, a limit of period {rows.period[left.argmin()] + 1} "
            f"is passed by {-left.min():.6g} MW"
        )
    by_zones, by_loops = np.hsplit(rows.link_flows, [len(rows.zones)])
    flows = table @ by_zones.T
    if by_loops.size:
        # Columns: each period's loops, then each link's flow forward, and backward.
        loads = rows.spread(rows.on_loops, range(rows.periods), slice(None))
        loops, each = loads.shape[1], sparse.eye_array(flows.size)
        programme = LinearProgramme(Effort())
        programme.add_columns(np.zeros(loops), np.full(loops, -np.inf), np.full(loops, np.inf))
        programme.add_columns(
            np.ones(2 * flows.size), np.zeros(2 * flows.size), np.full(2 * flows.size, np.inf)
        )
        programme.add_rows(np.full(len(slack), -np.inf), slack - left.clip(max=0), loads)
        around = sparse.block_diag([sparse.csr_array(by_loops)] * rows.periods)
        programme.add_rows(flows.ravel(), flows.ravel(), sparse.hstack([-around, each, -each], format="csr"))
        if (solution := programme.solve()) is None:
            raise SolverFailed("the solver found no flows for positions that the network carries")
        flows += solution[0][:loops].reshape(rows.periods, -1) @ by_loops.T
    return {link.id: (own.round(9) + 0.0).tolist() for link, own in zip(network.links, flows.T, strict=True)}
