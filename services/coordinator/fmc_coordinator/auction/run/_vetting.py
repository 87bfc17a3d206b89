"""Whether what an exchange sends makes sense. A fault here decouples it, and leaves the others unharmed."""

from collections.abc import Sequence

import numpy as np

from fmc_lib.clearing.trade import ComplexSteps, Curves
from fmc_schemas import (
    AnonymousBlock,
    Margin,
    MarginInquiry,
    NetExportCurve,
    Objection,
    PriceProposal,
    Proposal,
    Reselection,
    Shift,
    Steps,
    Zone,
    ZoneCurves,
    ZoneOutcome,
    ZoneTotals,
)

_MOST_MW, _MOST_FIXED_TERMS = 1e13, 1e20
_MW = 1e-3


class Inconsistent(Exception):
    pass


class ZoneVetting:
    """Follows one zone's answers through one attempt."""

    def __init__(self, zone: Zone, periods: int) -> None:
        self._zone, self._periods = zone, periods
        self._shifts = {0: Shift(net_export=[0.0] * periods, cost=0.0)}
        self._known: dict[int, AnonymousBlock] = {}

    def curves(self, _: None, book: ZoneCurves) -> None:
        series = book.curves, book.block_sales, book.block_purchases
        self._require(all(len(values) == self._periods for values in series), "a list has the wrong length")
        totals = np.array([book.block_sales, book.block_purchases])
        self._require(((totals >= 0) & (totals <= _MOST_MW)).all(), "the blocks' totals are out of range")
        for period, curve in enumerate(book.curves, 1):
            self._curve(curve, f"the curve of period {period}")
        for longer in book.longer_curves:
            name, sells = f"the longer curve of period {longer.first_period}", longer.side == "sell"
            self._curve(longer, name)
            self._require(
                longer.first_period + longer.periods <= self._periods + 1, f"{name} outlasts the day"
            )
            bought = 0.0 if sells else sum(map(abs, longer.quantities))
            one_sided = abs(longer.least_export + bought) <= _MW + 1e-9 * bought
            self._require(one_sided and longer.periods <= 4, f"{name} mixes sides, or lasts over an hour")
        self._book, self._reach = book, (-totals[1] * (1 + 1e-9) - _MW, totals[0] * (1 + 1e-9) + _MW)
        self._dearest = max(-self._zone.price_min, self._zone.price_max, 1.0) * (totals.sum() + 1)

    def proposal(self, asked: Reselection, proposal: Proposal) -> None:
        self._profile(proposal.shift.net_export, "its block selection")
        self._cost(proposal.shift.cost, "its selection")
        self._steps(proposal.shift.steps)
        self._surplus(proposal.greatest_surplus)
        self._shifts[asked.proposal] = proposal.shift

    def margin(self, _: MarginInquiry, margin: Margin) -> None:
        self._surplus(margin.greatest_surplus)
        self._disclosed(margin.disclosed)

    def objection(self, asked: PriceProposal, objection: Objection) -> None:
        repeated = asked.choice.ratios.keys() & {block.number for block in objection.disclosed}
        self._require(not repeated, "it discloses a block twice")
        self._disclosed(objection.disclosed)

    def totals(self, asked: ZoneOutcome, totals: ZoneTotals) -> None:
        fits = len(totals.net_export) == self._periods and np.allclose(
            totals.net_export, asked.net_export, 0, 2 * _MW
        )
        self._require(fits, "its schedules do not add up to its net position")
        self._outcome = asked, totals

    def welfare_error(self) -> float:
        """How far its schedules are from what its curves and blocks promised, in EUR/h."""
        asked, totals = self._outcome
        shift = self._shifts[asked.choice.selection]
        export, cost = np.subtract(asked.net_export, shift.net_export), shift.cost
        steps = [(1.0, shift.steps)]
        for number, ratio in asked.choice.ratios.items():
            block = self._known[number]
            change = ratio - block.ratio
            export -= change * np.array(block.net_export)
            cost += change * (block.price * sum(block.net_export) if block.cost is None else block.cost)
            steps.append((change, block.steps))
        # Each step that is in the money is filled, and one at the money costs its price.
        prices, step_export = np.array(asked.prices), np.array(asked.step_export or [0.0] * self._periods)
        for share, own in steps:
            earned = ComplexSteps.from_messages([(0, -1, own)]).surplus(prices[:, None])
            cost -= share * float(earned.sum())
        export, cost = export - step_export, cost + float(prices @ step_export)
        for longer, own_export in zip(self._book.longer_curves, asked.longer_exports, strict=True):
            export[longer.first_period - 1 :][: longer.periods] -= own_export
        curves = Curves.from_messages([*self._book.curves, *self._book.longer_curves])
        lengths = [1] * self._periods + [longer.periods for longer in self._book.longer_curves]
        cost += float(curves.cost_at(curves.cells, np.append(export, asked.longer_exports)) @ lengths)
        return abs(totals.welfare + cost)

    def _require(self, holds: bool | np.bool_, fault: str) -> None:
        if not holds:
            raise Inconsistent(f"zone {self._zone.id!r}: {fault}")

    def _curve(self, curve: NetExportCurve, name: str) -> None:
        ends = curve.prices if curve.end_prices is None else curve.end_prices
        self._require(
            len(curve.prices) == len(ends) == len(curve.quantities), f"{name} has lists of unlike lengths"
        )
        low, high = self._zone.price_min, self._zone.price_max
        chain = np.empty(2 * len(ends) + 2)
        chain[0], chain[1:-1:2], chain[-1] = low, curve.prices, high
        chain[2:-1:2] = chain[1:-1:2] if curve.end_prices is None else ends
        self._require((chain[1:] >= chain[:-1]).all(), f"{name} falls, or leaves the zone's price limits")
        signed, bought = np.array(curve.quantities), -curve.least_export
        sizes, slack = np.abs(signed), _MW + 1e-9 * bought
        self._require((sizes <= _MOST_MW).all() and sizes.all(), f"{name} has an empty or endless piece")
        fits = -signed[signed < 0].sum() - slack <= bought <= sizes.sum() + slack
        self._require(fits, f"{name} does not hold the purchases that it states")
        worth = low * bought - abs(low) * slack <= curve.purchase_value <= high * bought + abs(high) * slack
        self._require(worth, f"{name} values its purchases outside the zone's price limits")

    def _profile(self, net_export: Sequence[float], name: str) -> None:
        self._require(len(net_export) == self._periods, f"{name} has the wrong length")
        least, most = self._reach
        self._require(((least <= net_export) & (most >= net_export)).all(), f"{name} exceeds all its blocks")

    def _cost(self, cost: float, name: str) -> None:
        fixed_terms = _MOST_FIXED_TERMS if self._book.complex_orders and cost > 0 else 0.0
        self._require(abs(cost) <= self._dearest + fixed_terms, f"{name} costs more than its blocks can")

    def _steps(self, steps: Steps | None) -> None:
        if steps is None:
            return
        self._require(self._book.complex_orders, "it has steps, but no complex orders")
        alike = len(steps.periods) == len(steps.prices) == len(steps.quantities)
        self._require(alike, "its steps have lists of unlike lengths")
        periods, prices, sizes = np.array(steps.periods), np.array(steps.prices), np.abs(steps.quantities)
        self._require(((periods >= 1) & (periods <= self._periods)).all(), "a step is outside the day")
        priced = (prices >= self._zone.price_min) & (prices <= self._zone.price_max)
        self._require((priced & (sizes > 0) & (sizes <= _MOST_MW)).all(), "a step is empty, or out of range")

    def _surplus(self, surplus: float) -> None:
        self._require(0 <= surplus < 1e30, "its blocks' greatest surplus is out of range")

    def _disclosed(self, blocks: Sequence[AnonymousBlock]) -> None:
        parents = {block.number: block.parent for block in blocks}
        self._require(len(parents) == len(blocks), "it discloses a block twice")
        for block in blocks:
            self._profile(block.net_export, "a block")
            self._steps(block.steps)
            if block.cost is None:
                sound = self._zone.price_min <= block.price <= self._zone.price_max and any(block.net_export)
                self._require(sound, "a block is empty, or priced outside the limits")
            else:
                self._cost(block.cost, "a loop or complex order")
            lone = block.parent is None and block.exclusive_group is None
            self._require(
                lone or not block.copies, "equal blocks are taken as one, though they have a family"
            )
            whole = lone and block.min_ratio == 1
            self._require(whole or not block.steps, "a complex order is divisible, or has a family")
            self._require(
                block.number + (block.copies or 1) <= self._book.blocks,
                "it discloses more blocks than it has",
            )
            self._known[block.number] = block
        while rooted := [number for number, parent in parents.items() if parent not in parents]:
            named = {parents.pop(number) for number in rooted} - {None}
            self._require(named <= self._known.keys(), "a block's parent is not disclosed")
        self._require(not parents, "its blocks' parents form a cycle")
