"""What a generator costs an hour, between its least and its greatest output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from fmc_lib.arrays import Floats
from fmc_lib.files import listed
from fmc_lib.grid import CaseTables, Gen, Grid
from fmc_schemas.faults import InvalidInput, refuse

_PIECEWISE, _POLYNOMIAL = 1, 2
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cost:
    """A polynomial, lowest power first, or else straight lines through `points`, which go on beyond them."""

    least: float
    most: float
    coefficients: tuple[float, ...] = (0.0,)
    points: tuple[tuple[float, float], ...] = ()

    @property
    def curved(self) -> bool:
        return any(self.coefficients[2:])

    @property
    def lines(self) -> list[tuple[float, float]]:
        """The slope of each piece, and its worth at 0."""
        pairs = zip(self.points, self.points[1:], strict=False)
        return [((slope := (y - b) / (x - a)), b - slope * a) for (a, b), (x, y) in pairs]

    def smooth(self, megawatts: Any) -> Any:
        worth = 0.0
        for coefficient in reversed(self.coefficients):
            worth = worth * megawatts + coefficient
        return worth

    def at(self, megawatts: float) -> float:
        if not self.points:
            return float(self.smooth(megawatts))
        slope, base = self.lines[sum(x < megawatts for x, _ in self.points[1:-1])]
        return slope * megawatts + base

    def slope(self, low: float, high: float) -> float:
        """Of the chord, or of the tangent. Nothing is subtracted, so a short chord loses no digits."""
        if self.points:
            return self.lines[sum(x < (low + high) / 2 for x, _ in self.points[1:-1])][0]
        terms = enumerate(self.coefficients)
        return sum(c * low**k * high ** (power - 1 - k) for power, c in terms for k in range(power))

    def faults(self) -> Iterator[str]:
        if not -np.inf < self.least <= self.most:
            yield f"its least output, {self.least:g} MW, must be a number up to its most, {self.most:g} MW"
        elif any(b[0] <= a[0] for a, b in zip(self.points, self.points[1:], strict=False)):
            yield "the MW of its cost's points must rise"
        elif (where := self._falls_at()) is not None:
            yield f"its cost is not convex: the cost of one more MW falls at {where:g} MW"

    def _falls_at(self) -> float | None:
        slopes = [slope for slope, _ in self.lines]
        for (x, _), before, after in zip(self.points[1:], slopes, slopes[1:], strict=False):
            if self.least < x < self.most and after < before - _ROUNDING * max(abs(before), 1):
                return x
        if not self.curved or self.least == self.most:
            return None
        bend, most = polynomial.polyder(self.coefficients, 2), min(self.most, 1e9)
        turns = polynomial.polyroots(polynomial.polytrim(polynomial.polyder(bend))).real
        places = np.clip([self.least, most, *turns], self.least, most)
        return next((float(x) for x in places if polynomial.polyval(x, bend) < -(_ROUNDING**2)), None)


def case_costs(grid: Grid, tables: CaseTables | None, given: Mapping[str, Cost]) -> list[Cost]:
    """For each generator. Those that are `given` go before the case's own."""
    costs = dict(given)
    if tables and len(tables.gencost):
        if len(tables.gencost) not in (len(tables.gen), 2 * len(tables.gen)):
            raise InvalidInput(f"mpc.gencost has {len(tables.gencost)} rows for {len(tables.gen)} generators")
        for unit, row in zip(grid.generators, tables.generator_rows, strict=True):
            if unit.id not in costs:
                costs[unit.id] = row_cost(tables, row, *tables.gen[row, [Gen.PMIN, Gen.PMAX]].tolist())
    if lacking := [unit.id for unit in grid.generators if unit.id not in costs]:
        raise InvalidInput(f"the generators {listed(lacking)} have no cost; give a table with --costs")
    refuse(f"{unit.id}: {fault}" for unit in grid.generators for fault in costs[unit.id].faults())
    return [costs[unit.id] for unit in grid.generators]


def row_cost(tables: CaseTables, row: int, least: float, most: float) -> Cost:
    model, _, _, count = tables.gencost[row, :4].tolist()
    terms: Floats = tables.gencost[row, 4:]
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        fault = f"the model must be 1 (piecewise) or 2 (polynomial), not {model:g}"
    elif not count.is_integer() or count < (2 if model == _PIECEWISE else 0) or needed > len(terms):
        fault = f"it announces {count:g} points or coefficients, and has room for {len(terms)} numbers"
    elif terms[int(needed) :].any():
        fault = f"it has more numbers than the {needed:g} that it announces"
    elif model == _POLYNOMIAL:
        return Cost(least, most, tuple(terms[: int(count)][::-1].tolist()) or (0.0,))
    else:
        pairs = terms[: int(needed)].reshape(-1, 2).tolist()
        return Cost(least, most, points=tuple((x, y) for x, y in pairs))
    raise InvalidInput(f"mpc.gencost, row {row + 1}: {fault}")
