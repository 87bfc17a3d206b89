"""The room between two zones: the most whole MW that the network carries on top of all trades so far.

A route that is known to work bounds it from below, and the cuts bound it from above. Only where that leaves
the answer open is a linear programme solved, which teaches a better route or another cut."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.matching._cuts import Cuts, whole
from fmc_lib.matching._orders import Contract, Direction, Order
from fmc_lib.matching._recent import Recent
from fmc_lib.matching._rows import TOLERANCE_MW, Rows
from fmc_lib.matching._windows import NEGLIGIBLE, Proof, Relief, Route, Window
from fmc_lib.solver import SolverFailed
from fmc_schemas import Auction, Network

# Windows and routes are dropped, oldest first, when they hold more rows than this.
_MOST_WINDOW_ROWS, _MOST_ROUTE_ROWS = 1_000_000, 4_000_000
# What a solver weighs when it is empty, in rows.
_SOLVER_ROWS = 500


class Capacity:
    """A network with the net positions traded so far. No trade goes directly between a closed pair."""

    def __init__(
        self,
        auction: Auction,
        network: Network,
        positions: Mapping[str, Sequence[float]] | None = None,
        closed_pairs: Collection[tuple[str, str]] = (),
    ) -> None:
        self._rows = Rows(auction, network)
        self._closed = {way for one, other in closed_pairs for way in ((one, other), (other, one))}
        self._positions = self._rows.table(positions or {})
        # What each row leaves, with the loops as they are routed at present.
        self._slack = self._rows.slack(self._positions)
        self._cuts: dict[Contract, Cuts] = {}
        self._watchers: list[set[Contract]] = [set() for _ in range(auction.periods)]
        self._windows: Recent[tuple[Contract, int], Window] = Recent(_MOST_WINDOW_ROWS)
        self._routes: Recent[tuple[Contract, Direction], Route] = Recent(_MOST_ROUTE_ROWS)
        self._freed: set[Contract] = set()
        self._moved: set[int] = set()
        # While no routing keeps all rows: a sum of them that is passed, and what cannot mend it.
        self._overload = self._find_overload()
        self._no_remedy: dict[Contract, set[Direction]] = {}

    @property
    def overloaded(self) -> bool:
        """No routing keeps every limit at the present positions."""
        return self._overload is not None

    def require(self, order: Order) -> None:
        if order.zone not in self._rows.zones:
            raise ValueError(f"order {order.id!r}: the network has no zone {order.zone!r}")
        if not 1 <= order.period < order.period + order.periods <= self._rows.periods + 1:
            raise ValueError(f"order {order.id!r} is not within the {self._rows.periods} periods of the day")

    def carry(self, contract: Contract, direction: Direction, tenths: int) -> int:
        """Books as many of these tenths of a MW as there is room for, and returns them."""
        if direction in self.blocked(contract) or direction in self._closed:
            return 0
        find = self._room if self._overload is None else self._room_in_overload
        room, route = find(contract, direction, math.ceil(tenths / 10))
        if tenths := min(tenths, 10 * room):
            traded = _periods(contract)
            for zone, change in zip(direction, (tenths / 10, -tenths / 10), strict=True):
                own = self._positions[traded.start : traded.stop, self._rows.zones[zone]]
                own += change
            self._slack[route.rows] -= tenths / 10 * route.load
            if self._overload is not None:
                self._overload = self._find_overload()
            self._moved.update(traded)
            self._review(traded)
        return tenths

    def blocked(self, contract: Contract) -> Collection[Direction]:
        """Directions that are known to have no room."""
        if self._overload is not None:
            return self._no_remedy.get(contract, ())
        return self._cuts[contract].blocked if contract in self._cuts else ()

    def freed(self) -> set[Contract]:
        """The contracts in which a blocked direction may have got room since this was last asked."""
        freed, self._freed = self._freed, set()
        return freed

    @contextmanager
    def tentatively(self) -> Iterator[None]:
        """What is booked within is taken back at the end."""
        positions, slack, overload = self._positions.copy(), self._slack.copy(), self._overload
        self._moved.clear()
        try:
            yield
        finally:
            if self._moved:
                self._positions[:], self._slack, self._overload = positions, slack, overload
                self._review(self._moved)

    def forget(self, period: int) -> None:
        """Stops watching the contracts that begin in this period or before."""
        for contract in [contract for contract in self._cuts if contract[0] <= period]:
            for watched in self._cuts.pop(contract).watched:
                self._watchers[watched].discard(contract)

    def _room(self, contract: Contract, direction: Direction, wanted: int) -> tuple[int, Route]:
        """The room, or at least `wanted` of it, and a route that carries that."""
        seller, buyer = self._rows.zones[direction[0]], self._rows.zones[direction[1]]
        if (route := self._routes.get((contract, direction))) is None:
            route = self._window(contract, 0).plain_route(seller, buyer)
            self._routes.keep((contract, direction), route, len(route.load))
        reach, row = route.reach(self._slack)
        if (room := whole(reach)) >= wanted:
            return room, route
        if (cuts := self._cuts.get(contract)) is None:
            cuts = self._cuts[contract] = Cuts(_periods(contract), self._positions)
        most, cut = cuts.tightest(seller, buyer)
        if whole(most) > room:
            proof: Proof | None = Proof(np.array([row]), np.ones(1))
            if not self._rows.rigid[row]:
                room, route, proof = self._solve(contract, direction, min(wanted, whole(most)))
            if proof is not None:
                cut = cuts.add(self._rows.combined(*proof), proof.weights @ self._slack[proof.rows].clip(0))
                for period in cuts.watched:
                    self._watchers[period].add(contract)
        if not room:
            cuts.block(direction, seller, buyer, cut)
        return room, route

    def _solve(
        self, contract: Contract, direction: Direction, wanted: int
    ) -> tuple[int, Route, Proof | None]:
        """Widens the window until there is the room that is wanted, or a proof that there is not."""
        seller, buyer = self._rows.zones[direction[0]], self._rows.zones[direction[1]]
        margin = 0
        while True:
            window = self._window(contract, margin)
            farthest = window.farthest(seller, buyer, self._slack[window.rows].clip(0))
            if farthest is None:
                raise SolverFailed("the solver found no flows for trades that the network already carries")
            room, route = whole(farthest.megawatts), farthest.route
            if room >= wanted or farthest.proof is not None:
                if room:
                    self._routes.keep((contract, direction), route, len(route.load))
                return room, route, farthest.proof if room < wanted else None
            margin = 3 * margin + 1

    def _room_in_overload(self, contract: Contract, direction: Direction, _: int) -> tuple[int, Route]:
        """Only a direction in which some amount would end every overload has room."""
        assert self._overload is not None
        seller, buyer = self._rows.zones[direction[0]], self._rows.zones[direction[1]]
        loads, room = self._overload[_periods(contract)].sum(axis=0), 0
        if loads[seller] - loads[buyer] < -NEGLIGIBLE:
            farthest = self._window(contract, self._rows.periods).farthest(seller, buyer, self._slack)
            room = 0 if farthest is None else whole(farthest.megawatts)
        if not room:
            self._no_remedy.setdefault(contract, set()).add(direction)
        return room, self._window(contract, 0).plain_route(seller, buyer)

    def _find_overload(self) -> Floats | None:
        if self._slack.min() < -TOLERANCE_MW:
            self._slack, proof = self._relief.best(self._slack)
            if self._slack.min() < -TOLERANCE_MW:
                return self._rows.combined(*proof)
        return None

    @cached_property
    def _relief(self) -> Relief:
        return Relief(self._rows)

    def _review(self, periods: Collection[int]) -> None:
        self._freed.update(self._no_remedy)
        self._no_remedy.clear()
        for contract in set().union(*[self._watchers[period] for period in periods]):
            if self._cuts[contract].review():
                self._freed.add(contract)

    def _window(self, contract: Contract, margin: int) -> Window:
        if (window := self._windows.get((contract, margin))) is None:
            window = Window(self._rows, _periods(contract), margin)
            self._windows.keep((contract, margin), window, len(window) + _SOLVER_ROWS)
        return window


def _periods(contract: Contract) -> range:
    """Counted from 0."""
    return range(contract[0] - 1, contract[0] - 1 + contract[1])
