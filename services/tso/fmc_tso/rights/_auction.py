"""S3: the coordinated, flow-based auction of rights."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pydantic import TypeAdapter

from fmc_lib.arrays import Floats
from fmc_schemas.rights import Product, RightsBid
from fmc_tso.rights._capacity import Border, Capacity
from fmc_tso.rights._market import Market, Outcome, Step

# MW of each product on each border, at one time.
Held = Mapping[tuple[Product, Border], float]

_SECONDS = 600


@dataclass(frozen=True)
class Lot:
    """What is sold in one piece: a period of a day, a month or a year."""

    capacity: Capacity
    bids: Sequence[RightsBid]
    held: Sequence[Held] = ()  # at each different time within it


@dataclass
class Sale:
    accepted: dict[str, float] = field(default_factory=dict)
    prices: dict[Border, float] = field(default_factory=dict)


def solve_here(markets: list[Market]) -> list[Outcome]:
    from fmc_tso.rights._model import clear

    return [clear(market) for market in markets]


def solve_apart(markets: list[Market]) -> list[Outcome]:
    """For a service, as Pyomo's capture of the solver's output can deadlock among threads."""
    command, given = (
        [sys.executable, "-P", "-m", "fmc_tso.rights._model"],
        TypeAdapter(list[Market]).dump_json(markets),
    )
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(command, input=given, capture_output=True, env=variables, timeout=_SECONDS)
    if done.returncode:
        raise ArithmeticError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    return TypeAdapter(list[Outcome]).validate_json(done.stdout.rpartition(b"\n")[2])


def auction(
    lots: Sequence[Lot], product: Product, solve: Callable[[list[Market]], list[Outcome]]
) -> list[Sale]:
    """Every lot is priced on every border that any bid names."""
    borders = sorted({(bid.from_zone, bid.to_zone) for lot in lots for bid in lot.bids})
    books = [_Book(lot, product, borders) for lot in lots]
    return [
        book.sale(outcome)
        for book, outcome in zip(books, solve([book.market for book in books]), strict=True)
    ]


class _Book:
    def __init__(self, lot: Lot, product: Product, borders: list[Border]) -> None:
        self._routes = {border: lot.capacity.routes(border, product) for border in borders}
        self._equal: dict[tuple[Border, int, float], list[RightsBid]] = {}
        for bid in sorted(lot.bids, key=lambda bid: bid.id):
            if self._routes[border := (bid.from_zone, bid.to_zone)]:
                self._equal.setdefault((border, 1 if bid.side == "buy" else -1, bid.price), []).append(bid)
        self._equal = dict(sorted(self._equal.items()))
        wanted = sorted({border for border, *_ in self._equal})
        steps = [
            Step(
                border=wanted.index(border),
                sign=sign,
                price=price,
                quantity=sum(bid.quantity for bid in bids),
            )
            for (border, sign, price), bids in self._equal.items()
        ]
        # If earlier rights already pass a limit, nothing more is sold on it.
        free, most = (
            (lot.capacity.limits - _taken(lot, product)).clip(min=0),
            np.zeros(len(lot.capacity.limits)),
        )
        for step in steps:
            most += step.quantity * np.max(
                [step.sign * own for own in self._routes[wanted[step.border]]], axis=0
            ).clip(min=0)
        self._scarce = np.flatnonzero(most > free)
        routes = [[loading[self._scarce].tolist() for loading in self._routes[border]] for border in wanted]
        self.market = Market(limits=free[self._scarce].tolist(), routes=routes, steps=steps)

    def sale(self, outcome: Outcome) -> Sale:
        sale = Sale()
        for step, bids, megawatts in zip(
            self.market.steps, self._equal.values(), outcome.accepted, strict=True
        ):
            sale.accepted |= {bid.id: bid.quantity * (megawatts / step.quantity) for bid in bids}
        for border, routes in self._routes.items():
            costs = [float(loading[self._scarce] @ outcome.shadow_prices) for loading in routes]
            sale.prices[border] = round(min(costs, default=0.0), 9) + 0.0
        return sale


def _taken(lot: Lot, product: Product) -> Floats:
    """MW of each limit that the rights already sold take, at their worst time."""
    worst = []
    for held in lot.held or [{}]:
        loads = {own: np.zeros(len(lot.capacity.limits)) for own in ("option", "obligation")}
        for (own, border), megawatts in held.items():
            for loading in lot.capacity.routes(border, own)[:1]:
                loads[own] += megawatts * loading
        # An obligation is only money, so an option, which may be nominated, cannot lean on its counter-flow.
        worst.append(loads["option"] + loads["obligation"].clip(min=0 if product == "option" else -np.inf))
    taken: Floats = np.max(worst, axis=0)
    return taken
