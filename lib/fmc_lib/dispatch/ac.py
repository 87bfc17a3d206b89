"""The AC optimal power flow of a MATPOWER case, in polar form and per unit, solved by IPOPT. It needs the
extra `ac`, so the package's face leaves it out."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Floats, Ints
from fmc_lib.dispatch._ac_programme import Programme
from fmc_lib.dispatch._answer import NoDispatch, by_node, price_parts, require_supply
from fmc_lib.dispatch._costs import Cost, row_cost
from fmc_lib.files import listed
from fmc_lib.grid import Bus, CaseTables, Dc, Gen, Grid, Line, LoadFlow, Note
from fmc_schemas.dispatch import Dispatch
from fmc_schemas.faults import refuse

_BINDS = 1e-4  # EUR/MWh in some price: an interior point leaves every multiplier a little above 0.


def cheapest_ac_dispatch(
    grid: Grid, tables: CaseTables, flow: LoadFlow, costs: Sequence[Cost], hubs: Ints, note: Note
) -> tuple[Dispatch, Floats]:
    """With each branch's MVA at its more loaded end."""
    load, served = np.zeros(len(grid.nodes)), [unit.node for unit in grid.loads]
    load[served] = tables.bus[served, Bus.PD]
    require_supply(grid, costs, flow.islands, load, lossless=False)
    model = _Model(grid, tables, flow, costs, hubs, note)
    model.programme.solve()
    note("the optimum is local: the AC problem is not convex, so a cheaper dispatch may exist")
    return model.answer()


def _summing(nodes: int, places: Any) -> Any:
    """Times a vector, it adds each entry to its node."""
    ones = sparse.csc_matrix((np.ones(len(places)), (places, np.arange(len(places)))), (nodes, len(places)))
    return casadi.DM(ones)


class _Model:
    def __init__(
        self, grid: Grid, tables: CaseTables, flow: LoadFlow, costs: Sequence[Cost], hubs: Ints, note: Note
    ) -> None:
        self._grid, self._tables, self._flow, self._costs, self._hubs = grid, tables, flow, costs, hubs
        self._base, self._lines, self.programme = tables.base_mva, np.flatnonzero(flow.live), Programme()
        self._sources = [unit.node for unit in grid.generators]
        self._sources += [end for link in grid.dc_links for end in (link.start, link.end)]
        # An island without a source has no voltage, and `require_supply` has seen that it has no load.
        self._alive = np.isin(flow.islands, flow.islands[self._sources])
        self._lines = self._lines[self._alive[flow.start[self._lines]]]
        refuse(self._faults())
        if dead := [grid.nodes[n].id for n in np.flatnonzero(~self._alive)]:
            note(f"without a price, as no generator can answer there: the nodes {listed(dead)}")
        if np.nan_to_num(tables.gen[tables.generator_rows, Gen.PC1 : Gen.PC2 + 1]).any():
            note("the generators' PQ capability curves are not modelled: only their bounds are")
        free = np.where(self._alive, np.inf, 0.0)
        free[hubs] = 0.0
        self._angles = self.programme.variables(-free, free)
        least, most = (np.where(self._alive, tables.bus[:, column], 1.0) for column in (Bus.VMIN, Bus.VMAX))
        self._voltages = self.programme.variables(least, most, start=1.0)
        self._add_balances(*self._add_sources(), *self._add_branches())

    def _faults(self) -> list[str]:
        bus, gen, branch = self._tables.bus, self._tables.gen, self._tables.branch
        voltage_is_bad = self._alive & ~((bus[:, Bus.VMIN] <= bus[:, Bus.VMAX]) & (bus[:, Bus.VMAX] > 0))
        least, most = self._tables.angle_limits()
        faults = [
            f"bus {self._grid.nodes[n].id}: Vmin and Vmax must be given, in that order of size"
            for n in np.flatnonzero(voltage_is_bad)
        ]
        faults += [
            f"generator-{n + 1}: Qmin is above Qmax"
            for n in self._tables.generator_rows
            if gen[n, Gen.QMIN] > gen[n, Gen.QMAX]
        ]
        for n in self._lines:
            if not branch[n, [Line.R, Line.X]].any() or least[n] > most[n]:
                faults.append(f"branch {self._grid.branches[n].id} has no impedance, or angmin above angmax")
        return faults

    def _add_sources(self) -> tuple[Any, Any]:
        """The active and the reactive power of the generators, and then of each link's two ends."""
        base, tables, programme, rows = self._base, self._tables, self.programme, self._tables.generator_rows
        gen = tables.gen[rows]
        least, most = np.array([(cost.least, cost.most) for cost in self._costs]).reshape(-1, 2).T
        self._active = programme.variables(least / base, most / base)
        self._reactive = programme.variables(gen[:, Gen.QMIN] / base, gen[:, Gen.QMAX] / base)
        priced = [(cost, base * self._active[n]) for n, cost in enumerate(self._costs)]
        self._reactive_costs = []
        if len(tables.gencost) > len(tables.gen):
            for n, row in enumerate(rows):
                cost = row_cost(tables, len(tables.gen) + row, max(gen[n, Gen.QMIN], -1e9), gen[n, Gen.QMAX])
                refuse(f"the reactive power of generator-{row + 1}: {fault}" for fault in cost.faults())
                priced.append((cost, base * self._reactive[n]))
                self._reactive_costs.append(cost)
        for cost, power in priced:
            programme.add_cost(cost, power)
        # MATPOWER's dispatchable load: a generator that only consumes keeps its power factor.
        for n in np.flatnonzero(
            (least < 0) & (most == 0) & (gen[:, Gen.QMIN] * gen[:, Gen.QMAX] == 0)
        ).tolist():
            if ratio := (gen[n, Gen.QMIN] + gen[n, Gen.QMAX]) / least[n]:
                programme.rows(self._reactive[n] - ratio * self._active[n], 0.0, 0.0)
        active, reactive, self._sent = [self._active], [self._reactive], []
        for link, row in zip(
            self._grid.dc_links,
            np.nan_to_num(tables.dcline[tables.link_rows], posinf=np.inf, neginf=-np.inf),
            strict=True,
        ):
            ways = programme.variables(
                np.zeros(2), np.array([link.capacity_forward, link.capacity_backward]) / base
            )
            active += [(1 - link.loss) * ways[1] - ways[0], (1 - link.loss) * ways[0] - ways[1]]
            reactive.append(
                programme.variables(row[[Dc.QMINF, Dc.QMINT]] / base, row[[Dc.QMAXF, Dc.QMAXT]] / base)
            )
            self._sent.append(ways)
        return casadi.vertcat(*active), casadi.vertcat(*reactive)

    def _add_branches(self) -> tuple[Any, Any]:
        """The active and the reactive power into each branch at its start, and then at its end."""
        branch, lines = self._tables.branch[self._lines], self._lines
        start, end = self._flow.start[lines].tolist(), self._flow.end[lines].tolist()
        series = 1 / (branch[:, Line.R] + 1j * branch[:, Line.X])
        g, b, charging = map(casadi.DM, (series.real, series.imag, branch[:, Line.B] / 2))
        one = self._voltages[start, 0] / casadi.DM(np.where(branch[:, Line.TAP], branch[:, Line.TAP], 1.0))
        other, apart = self._voltages[end, 0], self._angles[start, 0] - self._angles[end, 0]
        turned = apart - casadi.DM(np.radians(branch[:, Line.SHIFT]))
        cos, sin = one * other * casadi.cos(turned), one * other * casadi.sin(turned)
        self._into = active = casadi.vertcat(g * one**2 - g * cos - b * sin, g * other**2 - g * cos + b * sin)
        reactive = casadi.vertcat(
            -(b + charging) * one**2 + b * cos - g * sin, -(b + charging) * other**2 + b * cos + g * sin
        )
        self._squares = active**2 + reactive**2
        ratings = np.tile([self._grid.branches[n].limit or np.inf for n in lines], 2)
        least, most = (own[lines] for own in self._tables.angle_limits())
        rated, bounded = np.flatnonzero(ratings < np.inf), np.flatnonzero((least > -np.inf) | (most < np.inf))
        rows = self.programme.rows(
            self._squares[rated.tolist(), 0], -np.inf, (ratings[rated] / self._base) ** 2
        )
        self._ratings = list(zip(rows, np.tile(lines, 2)[rated], ratings[rated], strict=True))
        rows = self.programme.rows(apart[bounded.tolist(), 0], least[bounded], most[bounded])
        self._angle_limits = list(zip(rows, lines[bounded], least[bounded], most[bounded], strict=True))
        return active, reactive

    def _add_balances(self, given_p: Any, given_q: Any, into_p: Any, into_q: Any) -> None:
        bus, count = self._tables.bus / self._base, len(self._grid.nodes)
        ends = np.concatenate([self._flow.start[self._lines], self._flow.end[self._lines]])
        sources, branches, squared = _summing(count, self._sources), _summing(count, ends), self._voltages**2
        active = branches @ into_p + casadi.DM(bus[:, Bus.GS]) * squared - sources @ given_p
        reactive = branches @ into_q - casadi.DM(bus[:, Bus.BS]) * squared - sources @ given_q
        alive, self._balances = np.flatnonzero(self._alive), np.zeros((2, count), dtype=np.intp)
        for rows, taken, load in zip(self._balances, (active, reactive), (Bus.PD, Bus.QD), strict=True):
            rows[alive] = self.programme.rows(taken[alive.tolist(), 0], -bus[alive, load], -bus[alive, load])

    def answer(self) -> tuple[Dispatch, Floats]:
        grid, base, worth = self._grid, self._base, self.programme.worth
        active, reactive = (base * worth(own) for own in (self._active, self._reactive))
        into, flows, sizes = base * worth(self._into).reshape(2, -1), *np.zeros((2, len(grid.branches)))
        flows[self._lines], sizes[self._lines] = (
            into[0],
            base * np.sqrt(worth(self._squares).reshape(2, -1).max(axis=0)),
        )
        sent = {link.id: base * worth(ways) for link, ways in zip(grid.dc_links, self._sent, strict=True)}
        if burning := [link.id for link in grid.dc_links if link.loss and sent[link.id].min() > 1e-3]:
            raise NoDispatch(f"the optimum would send power both ways over {listed(burning)}; close one way")
        costs = [*zip(self._costs, active, strict=True), *zip(self._reactive_costs, reactive, strict=False)]
        blank, names = np.where(self._alive, 0.0, np.nan), [unit.id for unit in grid.generators]
        dispatch = Dispatch(
            model="ac",
            optimum="local",
            cost=sum(cost.at(power) for cost, power in costs),
            generation=dict(zip(names, active.tolist(), strict=True)),
            reactive_power=dict(zip(names, reactive.tolist(), strict=True)),
            link_flows={name: ways[0] - ways[1] for name, ways in sent.items()},
            flows={branch.id: flow for branch, flow in zip(grid.branches, flows.tolist(), strict=True)},
            lost_megawatts=into.sum(),
            voltages=by_node(grid, worth(self._voltages) + blank),
            angles=by_node(grid, np.degrees(worth(self._angles)) + blank),
            **self._prices(blank),
        )
        return dispatch, sizes

    def _prices(self, blank: Floats) -> dict[str, Any]:
        """Split as a load flow sees them, in which the hub is the slack and each source holds its voltage."""
        count, duals, hubs = len(blank), self.programme.duals / self._base, self._hubs[self._flow.islands]
        turning = np.flatnonzero(self._alive & (hubs != np.arange(count)))
        floating = np.setdiff1d(np.flatnonzero(self._alive), self._sources)
        moves = self.programme.jacobian()[:, np.concatenate([turning, count + floating])]
        held = np.concatenate([self._balances[0, turning], self._balances[1, floating]])
        try:
            factors = splu(sparse.csc_array(moves[held].T)) if len(held) else None
        except RuntimeError:
            raise NoDispatch("the optimum lies where the voltages collapse, so it has no prices") from None

        def part(rows: Any) -> Floats:
            own = np.zeros(count)
            if factors:
                own[turning] = -factors.solve(duals[rows] @ moves[rows])[: len(turning)]
            return own

        limits = []
        for row, line, rating in self._ratings:
            terms = {"element": self._grid.branches[line].id, "limit": rating}
            limits.append((row, terms | {"shadow_price": 2 * duals[row] * rating / self._base}))
        for row, line, least, most in self._angle_limits:
            terms = {
                "element": self._grid.branches[line].id,
                "limit": np.degrees(most if duals[row] > 0 else least),
            }
            limits.append(
                (row, terms | {"kind": "angle", "shadow_price": np.radians(abs(duals[row])) * self._base})
            )
        parts = [(terms, part([row])) for row, terms in limits if terms["shadow_price"] > _BINDS]
        prices = duals[self._balances[0]] + blank
        losses = part(self._balances[0, self._hubs[self._alive[self._hubs]]]) - prices[hubs] * (
            hubs != np.arange(count)
        )
        rest = prices - prices[hubs] - losses - sum(own for _, own in parts)
        split = {"losses": by_node(self._grid, losses), "voltage": by_node(self._grid, rest)}
        return price_parts(self._grid, prices, hubs, parts) | split
