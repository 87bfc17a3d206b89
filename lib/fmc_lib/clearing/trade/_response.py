"""How far prices move when a zone exports more, with the network's congestion as it is."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._tolerances import EUR_PER_MWH, MW

# A flow between its bounds gives way this many times as readily as a curve.
_FREE_FLOW = 1e4
# Beyond a step's reach, a curve still counts as if it were spread evenly over this many EUR/MWh.
_WHOLE_CURVE = 2000.0


def price_response(market: Market, trade: Trade, exports: sparse.csc_array, width: float) -> Floats:
    """EUR/h that each export earns less for each other one. They are by slot, a column each.

    Each curve is taken to be a straight line, at its mean slope within `width` EUR/MWh of its price.
    """
    curves, prices = market.curves, market.cell_prices(trade)
    below, here, above = (curves.surplus(prices + move) for move in (-width, 0, width))
    depth = ((below - 2 * here + above) / width**2).clip(0) + (curves.most - curves.least) / _WHOLE_CURVE
    usual = float(depth.mean()) + MW if len(depth) else 1.0
    free = np.flatnonzero((trade.flows > market.lower + MW) & (trade.flows < market.upper - MW))
    binding = np.flatnonzero(trade.shadow_prices > EUR_PER_MWH)
    # Each column is a quantity that follows a sum of prices, scaled by the root of how readily it does.
    flows = sparse.vstack([market.balance, -market.limits[binding]], format="csc")[:, free]
    count, cells = flows.shape[0], market.supplies
    entries = cells.data * np.repeat(np.sqrt(depth / market.cells.length), market.cells.length)
    cells = sparse.csc_array((entries, cells.indices, cells.indptr), (count, len(depth)))
    following = sparse.hstack([cells, flows * np.sqrt(_FREE_FLOW * usual)], format="csr")
    stiffness = sparse.csc_array(following @ following.T + sparse.eye_array(count) * usual / _FREE_FLOW)
    pushes = np.zeros((count, exports.shape[1]))
    pushes[market.zone_rows] = exports.toarray()
    factors = splu(stiffness, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    response: Floats = exports.T @ factors.solve(pushes)[market.zone_rows]
    return (response + response.T) / 2
