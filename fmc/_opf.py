"""A grid's optimal power flow, the grid at that dispatch, and its picture."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from fmc._errors import UsageError
from fmc_lib.arrays import Floats
from fmc_lib.dispatch import (
    Cost,
    branch_loadings,
    case_costs,
    cheapest_dispatch,
    drawn,
    hub_nodes,
    injections_of,
)
from fmc_lib.files import listed
from fmc_lib.files.grids import GeneratorCost, as_matpower
from fmc_lib.grid import BASE_MVA, Bus, CaseTables, Dc, Gen, Grid, LoadFlow, Security, outages_of
from fmc_schemas.capacity import Contingency
from fmc_schemas.dispatch import Dispatch, GridPicture

# A file's own dispatch counts as one if it is so near to the load.
_MOST_IMBALANCE = 0.1


class OptimalFlow:
    def __init__(
        self,
        grid: Grid,
        tables: CaseTables | None,
        contingencies: str | Sequence[Contingency] = "none",
        given: Mapping[str, GeneratorCost] = {},
    ) -> None:
        self._grid, self._tables, self._notes = grid, tables, list[str]()
        self._costs, self._flow = case_costs(grid, tables, self._as_costs(given)), LoadFlow(grid)
        rated = np.array([branch.limit is not None for branch in grid.branches], dtype=bool)
        if unlimited := [grid.branches[n].id for n in np.flatnonzero(self._flow.live & ~rated)]:
            self._notes.append(f"not monitored, as the grid gives them no limit: {listed(unlimited)}")
        outages = outages_of(grid, self._flow, self._flow.live, contingencies, self._notes.append)
        self._security = Security(grid, self._flow, np.flatnonzero(self._flow.live & rated).tolist(), outages)
        self._sizes: Floats = np.zeros(0)

    def dc(self, hub: str | None = None) -> Dispatch:
        hubs = hub_nodes(self._grid, self._tables, self._flow.islands, hub)
        found = cheapest_dispatch(self._security, self._costs, hubs, self._notes.append)
        self._sizes = np.array([found.flows[branch.id] for branch in self._grid.branches])
        if tables := self._tables:
            self._note_angles(tables)
            if tables.gencost[len(tables.gen) :, 4:].any():
                self._notes.append("left out, as only --ac has reactive power: its costs")
        return found.model_copy(update={"notes": self._notes})

    def ac(self, hub: str | None = None) -> Dispatch:
        if self._tables is None:
            raise UsageError("--ac needs a MATPOWER case, with its resistances and limits on voltage")
        if find_spec("casadi") is None:
            raise UsageError("--ac needs a nonlinear solver: install Flowcouple with the extra 'ac'")
        from fmc_lib.dispatch.ac import cheapest_ac_dispatch

        hubs = hub_nodes(self._grid, self._tables, self._flow.islands, hub)
        found, self._sizes = cheapest_ac_dispatch(
            self._grid, self._tables, self._flow, self._costs, hubs, self._notes.append
        )
        return found.model_copy(update={"notes": self._notes})

    def dispatched(self, dispatch: Dispatch) -> bytes:
        """The grid's file: a MATPOWER case if it was one, and otherwise `fmc-grid/1`."""
        grid, sent = self._grid, [dispatch.link_flows[link.id] for link in self._grid.dc_links]
        if (tables := self._tables) is None:
            units = [
                unit.model_copy(update={"power": dispatch.generation[unit.id]}) for unit in grid.generators
            ]
            links = [
                link.model_copy(update={"flow": mw}) for link, mw in zip(grid.dc_links, sent, strict=True)
            ]
            parts = {"generators": units, "dc_links": links, "notes": []}
            return grid.model_copy(update=parts).model_dump_json(exclude_none=True).encode() + b"\n"
        bus, gen, dcline, rows = (
            tables.bus.copy(),
            tables.gen.copy(),
            tables.dcline.copy(),
            tables.generator_rows,
        )
        gen[rows, Gen.PG] = [dispatch.generation[unit.id] for unit in grid.generators]
        dcline[tables.link_rows, Dc.PF] = sent
        dcline[tables.link_rows, Dc.PT] = [
            mw * (1 - link.loss) for link, mw in zip(grid.dc_links, sent, strict=True)
        ]
        if dispatch.voltages and dispatch.angles and dispatch.reactive_power:
            for row, node in zip(bus, grid.nodes, strict=True):
                if node.id in dispatch.voltages:
                    row[[Bus.VM, Bus.VA]] = dispatch.voltages[node.id], dispatch.angles[node.id]
            gen[rows, Gen.QG] = [dispatch.reactive_power[unit.id] for unit in grid.generators]
            gen[rows, Gen.VG] = bus[[unit.node for unit in grid.generators], Bus.VM]
        return as_matpower(replace(tables, bus=bus, gen=gen, dcline=dcline))

    def picture(self, dispatch: Dispatch) -> GridPicture:
        """Before is the file's own dispatch, scaled to the load, if it has one."""
        grid, before, changes = self._grid, None, None
        output, load = np.array([unit.power for unit in grid.generators]), sum(u.power for u in grid.loads)
        if output.sum() > 0 and abs(output.sum() - load) <= _MOST_IMBALANCE * load:
            links = {link.id: link.flow for link in grid.dc_links}
            was = injections_of(grid, (output * load / output.sum()).tolist(), links)
            now = injections_of(
                grid, [dispatch.generation[u.id] for u in grid.generators], dispatch.link_flows
            )
            before, changes = (
                branch_loadings(self._security, self._flow.flows(was)[:, None]),
                [(now - was).tolist()],
            )
        return GridPicture(
            **drawn(grid),
            periods=[1],
            before=before,
            after=branch_loadings(self._security, self._sizes[:, None]),
            prices=[[dispatch.prices.get(node.id) for node in grid.nodes]],
            changes=changes,
            cost=dispatch.cost,
        )

    def _as_costs(self, given: Mapping[str, GeneratorCost]) -> dict[str, Cost]:
        costs, tables = {}, self._tables
        for n, unit in enumerate(self._grid.generators):
            if (row := given.get(unit.id)) is None:
                continue
            least, most = min(unit.power, 0.0), unit.capacity
            if tables:
                least, most = np.nan_to_num(
                    tables.gen[tables.generator_rows[n], [Gen.PMIN, Gen.PMAX]]
                ).tolist()
            if row.price is None:
                least = most = unit.power
            else:
                least, most = least if row.min is None else row.min, most if row.max is None else row.max
            costs[unit.id] = Cost(least, most, (row.fixed, row.price or 0.0, row.quadratic))
        return costs

    def _note_angles(self, tables: CaseTables) -> None:
        branches, (least, most) = self._grid.branches, tables.angle_limits()
        apart = np.array(
            [mw * b.reactance / BASE_MVA - b.shift for b, mw in zip(branches, self._sizes, strict=True)]
        )
        if wide := [
            branches[n].id for n in np.flatnonzero(self._flow.live & ((apart < least) | (apart > most)))
        ]:
            self._notes.append(
                f"only --ac keeps angle limits, and this dispatch passes those of {listed(wide)}"
            )
