"""Interpolated orders: from the basis of the linear programme to the exact point on their slopes."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Floats
from fmc_lib.clearing.trade._chords import Chords
from fmc_lib.clearing.trade._market import Market, Trade
from fmc_lib.clearing.trade._tolerances import MW
from fmc_lib.solver import LinearProgramme


def onto_slopes(
    market: Market, programme: LinearProgramme, chords: Chords, trade: Trade, values: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """The chords' export, the columns' values and the rows' duals, if the basis is the right one."""
    curves, export = market.curves, chords.export(values)
    basic, slack_rows = programme.basic()
    basic_chords = chords.among(basic)
    columns = np.setdiff1d(basic, chords.columns[basic_chords])

    # The piece that each cell is on, and whether it is free to move along it.
    (low, high), prices = curves.price_range(export), market.cell_prices(trade)
    probe = export + np.where(prices > (low + high.clip(max=1e300)) / 2, MW, -MW)
    cell, start, stop = chords.cell[basic_chords], chords.start[basic_chords], chords.stop[basic_chords]
    probe[cell] = np.clip(export[cell], start, np.nextafter(stop, -np.inf))
    pieces = curves.piece_at(curves.cells, probe)
    slope = curves.slope[pieces]
    free = (slope > 0) & ((prices <= low) | (prices >= high) | (high - low < 4 * MW * slope))
    free[cell] = True
    cells = np.flatnonzero(free)

    active, length = np.ones(programme.rows, dtype=bool), market.cells.length[cells]
    active[slack_rows] = False
    active[market.cell_rows[cells[length == 1]]] = True
    unheld = (market.means @ active[: len(trade.prices)])[cells] == 0
    active[market.cell_rows[cells[unheld]]] = True
    cost, starts, rows, factors = programme.read_columns(columns)
    cell_starts, cell_rows = market.feeds(cells)
    entries = (
        np.concatenate([factors, np.ones(len(cell_rows))]),
        np.concatenate([rows, cell_rows]),
        np.concatenate([starts, len(rows) + cell_starts, [len(rows) + len(cell_rows)]]),
    )
    step = _newton_step(
        sparse.csc_array(entries, (programme.rows, len(columns) + len(cells)))[active],
        np.concatenate([np.zeros(len(columns)), slope[cells] * length]),
        np.concatenate([cost, curves.price_on(pieces[cells], export[cells]) * length]),
    )
    if step is None:
        return None
    values, duals = values.copy(), np.zeros(programme.rows)
    values[columns] += step[0][: len(columns)]
    export[cells] += step[0][len(columns) :]
    duals[active] = step[1]
    return export, values, duals


def _newton_step(
    active: sparse.csc_array, slopes: Floats, marginal_costs: Floats
) -> tuple[Floats, Floats] | None:
    """How far each free column moves, and each active row's dual, when all are exactly at the money.

    Welfare is quadratic while the same rows bind and every zone stays on the same piece of its curve, so
    one step is exact. The caller checks that they do.
    """
    height, width = active.shape
    entries = active.tocoo()
    diagonal = np.arange(width)
    rows = np.concatenate([diagonal, entries.col, width + entries.row])
    columns = np.concatenate([diagonal, width + entries.row, entries.col])
    values = np.concatenate([slopes, -entries.data, entries.data])
    system = sparse.csc_array((values, (rows, columns)), (width + height,) * 2)
    try:
        step = splu(system).solve(np.concatenate([-marginal_costs, np.zeros(height)]))
    except RuntimeError:
        return None
    return (step[:width], step[width:]) if np.isfinite(step).all() else None
