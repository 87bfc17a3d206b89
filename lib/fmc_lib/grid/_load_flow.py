"""DC load flow from one sparse factorisation. Outages need no other: outage factors carry their flow over."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.files import listed
from fmc_lib.grid._model import BASE_MVA, LEAST_REACTANCE, Grid
from fmc_schemas.faults import InvalidInput

_FLOATS_AT_ONCE = 2_000_000


class LoadFlow:
    """Each AC island has its own slack node."""

    def __init__(self, grid: Grid, out: Collection[int] = ()) -> None:
        self._grid, nodes = grid, len(grid.nodes)
        table = [(b.start, b.end, b.reactance, b.shift, b.in_service) for b in grid.branches]
        start, end, reactance, self._shift, live = np.array(table, dtype=float).reshape(-1, 5).T
        self.start, self.end = start.astype(np.intp), end.astype(np.intp)
        self.live: Flags = (live > 0) & (self.start != self.end)
        self.live[list(out)] = False
        self._susceptance = self.live / np.where(abs(reactance) < LEAST_REACTANCE, LEAST_REACTANCE, reactance)
        rows = np.arange(len(start))
        self._incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), np.concatenate([self.start, self.end]))),
            (len(rows), nodes),
        )
        self.islands = self._islands(self.live)
        self._free = np.setdiff1d(np.arange(nodes), np.unique(self.islands, return_index=True)[1])
        reduced = self._incidence[:, self._free]
        self._flow_per_angle = sparse.csr_array(sparse.diags_array(self._susceptance) @ reduced)
        try:
            self._factors = splu(
                sparse.csc_array(reduced.T @ self._flow_per_angle),
                permc_spec="MMD_AT_PLUS_A",
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise self._unsolvable() from None

    def shifted(self, injections: Floats, branches: Ints | None = None) -> Floats:
        """The flow that each column of MW at the nodes adds to each branch."""
        weights = self._flow_per_angle if branches is None else self._flow_per_angle[branches]
        flows: Floats = weights @ self._factors.solve(np.asfortranarray(injections[self._free]))
        if not np.isfinite(flows).all():
            raise self._unsolvable()
        return flows

    def sensitivities(self, branches: Ints) -> Floats:
        """Branch by node: the flow that one MW adds on its way to the slack."""
        factors = np.zeros((len(branches), len(self.islands)))
        # The matrix is symmetric, so the same factors serve.
        factors[:, self._free] = self._factors.solve(self._flow_per_angle[branches].T.toarray("F")).T
        return factors

    def flows(self, injections: Floats) -> Floats:
        """MW from each branch's start to its end, with the phase shifters at work."""
        forced = BASE_MVA * self._susceptance * self._shift
        flows: Floats = self.shifted(injections - self._incidence.T @ forced) + forced
        return flows

    def splits(self, outage: Sequence[int]) -> bool:
        if len(outage) == 1:
            return bool(self._bridges[outage[0]])
        live = self.live.copy()
        live[list(outage)] = False
        return bool(self._islands(live).max() > self.islands.max())

    def after(
        self, outages: Sequence[Sequence[int]], flows: Floats, monitored: Ints
    ) -> Iterator[tuple[int, Floats]]:
        """For outages that split nothing. `flows` is branch by column, and may be sensitivities too.

        Yields an outage's number and, from that one on, an array of outage by monitored branch by column.
        """
        width = max(len(monitored) * flows.shape[1], len(self.islands))
        step, before = max(1, _FLOATS_AT_ONCE // width), flows[monitored]
        for first in range(0, len(outages), step):
            batch = outages[first : first + step]
            lost = np.unique(np.concatenate([*map(np.asarray, batch)]))
            transfer = self.shifted(self._incidence[lost].T.toarray(), np.concatenate([monitored, lost]))
            seen, own = transfer[: len(monitored)], transfer[len(monitored) :]
            result = np.empty((len(batch), *before.shape))
            for n, outage in enumerate(batch):
                places = np.searchsorted(lost, outage)
                bypass = np.eye(len(places)) - own[np.ix_(places, places)]
                try:
                    result[n] = before + seen[:, places] @ np.linalg.solve(bypass, flows[list(outage)])
                except np.linalg.LinAlgError:
                    raise self._unsolvable() from None
                result[n, (monitored[:, None] == np.asarray(outage)).any(axis=1)] = 0.0
            yield first, result

    def _islands(self, live: Flags) -> Ints:
        nodes = len(self._grid.nodes)
        graph = sparse.coo_array((np.ones(live.sum()), (self.start[live], self.end[live])), (nodes, nodes))
        return connected_components(graph, directed=False)[1].astype(np.intp)

    @cached_property
    def _bridges(self) -> Flags:
        """The branches that lie on no loop. The graph decides this, as rounding could hide it in a factor."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in self.islands]
        starts, ends = self.start.tolist(), self.end.tolist()
        for branch in np.flatnonzero(self.live).tolist():
            neighbours[starts[branch]].append((ends[branch], branch))
            neighbours[ends[branch]].append((starts[branch], branch))
        bridges = np.zeros(len(self.live), dtype=bool)
        depth, highest = [0] * len(neighbours), [0] * len(neighbours)
        for root in (node for node in range(len(neighbours)) if not depth[node]):
            depth[root] = highest[root] = 1
            path = [(root, -1, iter(neighbours[root]))]
            while path:
                node, entry, ways = path[-1]
                for other, branch in ways:
                    if not depth[other]:
                        depth[other] = highest[other] = depth[node] + 1
                        path.append((other, branch, iter(neighbours[other])))
                        break
                    if branch != entry:
                        highest[node] = min(highest[node], depth[other])
                else:
                    path.pop()
                    if path:
                        highest[path[-1][0]] = min(highest[path[-1][0]], highest[node])
                        bridges[entry] = highest[node] == depth[node]
        return bridges

    def _unsolvable(self) -> InvalidInput:
        negative = [b.id for b in self._grid.branches if b.in_service and b.reactance < 0]
        cause = f": the negative reactances of {listed(negative)} cancel others" if negative else ""
        return InvalidInput(f"the grid has no load flow{cause}")
