"""Which families are at the margin, and what of them may leave the exchange."""

from collections.abc import Mapping

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.book._blocks import Blocks
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._families import ROUNDING, BestResponse, Families
from fmc_schemas import AnonymousBlock, BlockOrder, Lead, Margin, MarginInquiry

# EUR/h. A change that costs less is lost in rounding, and is no reason to disclose a block.
_SLIVER, _NEVER = 1e-3, 1e30
# Leads are reported for this many lots at the least, and for a fifth of a larger book.
_LEADS_REPORTED = 100


def family_leads(
    families: Families, curves: Curves, best: BestResponse, ratios: Floats, prices: Floats
) -> Floats:
    """By family: a valid result that treats it otherwise is at least this far below the bound at `prices`.

    A negative lead is what the family forgoes as it is selected now. The second row leaves out slivers of
    linked blocks, which hardly ever matter to the result but take every lead near to 0.
    """
    blocks, family_of = families.blocks, families.family_of
    surplus = blocks.surplus(prices)
    forgone = best.surplus - families.by_family(ratios * surplus)
    differs = families.by_family((best.chosen != (ratios > 0)).astype(float)) > 0
    lead = np.where(differs, -np.maximum(forgone, 0), best.lead)

    # A divisible block can change by a part only: by its least ratio if it is out, by a sliver if it is in.
    divisible = (blocks.min_ratio < 1) & (lead[family_of] > 0)
    share = np.ones(len(lead))
    np.minimum.at(share, family_of[divisible], np.where(ratios > 0, 0.0, blocks.min_ratio)[divisible])
    partial = lead * share
    # A lone one must then be at the money, which takes a move in price that curve orders pay for.
    lone = np.flatnonzero(divisible & families.lone)
    moves = -surplus[lone] / blocks.export[lone].sum(axis=1)
    paid = np.where(blocks.export[lone] != 0, curves.forgone(prices, moves), np.inf)
    partial[family_of[lone]] += paid.min(axis=1)
    true = np.minimum(lead, np.maximum(partial, _SLIVER))
    return np.array([true, np.where(families.by_family(families.lone.astype(float)) > 0, true, lead)])


class Disclosure:
    """Which blocks have left the exchange. They leave in *lots*, which are families.

    If `finely`, each alternative of a plain exclusive group is a lot of its own, and equal lone blocks are
    one lot, under the number of the first.
    """

    def __init__(self, families: Families, curves: Curves, finely: bool) -> None:
        self._families, self._blocks, self._curves = families, families.blocks, curves
        blocks, family_of = families.blocks, families.family_of
        self._finely, self.gone = finely, np.zeros(len(blocks), dtype=bool)
        has_parents = families.by_family((blocks.parent >= 0).astype(float)) > 0
        self._apart = (blocks.group >= 0) & ~has_parents[family_of] & finely
        self._first = _first_equal(blocks, families.lone & finely)
        self._twin = _first_equal(blocks, self._apart & (blocks.min_ratio == 1))
        lots = np.where(self._apart, len(blocks) + np.arange(len(blocks)), family_of[self._first])
        self._lot = np.unique(lots, return_inverse=True)[1]
        self._copies = np.bincount(self._first, minlength=len(blocks))
        members = [len(orders) for orders in blocks.orders] * (self._copies > 0)
        self._sizes = np.bincount(self._lot, members).astype(int)

    @property
    def distinct(self) -> int:
        return int(self._sizes.sum())

    def ratios(self, selected: Flags, given: Mapping[int, float], prices: Floats) -> tuple[Floats, Flags]:
        """The ratio of every block, and which of them the coordinator has set."""
        ratios, known = selected.astype(float), np.zeros(len(selected), dtype=bool)
        ratios[list(given)], known[list(given)] = list(given.values()), True
        for first in np.flatnonzero(known & (self._copies > 1)).tolist():
            ratios[self._first == first] = self._shared(first, given[first], prices)
        return ratios, known[self._first]

    def may_be_set(self, number: int) -> bool:
        return 0 <= number < len(self.gone) and bool(self.gone[number] and self._copies[number])

    def margin(self, ratios: Floats, known: Flags, prices: Floats, inquiry: MarginInquiry) -> Margin:
        best = self._families.best_response(prices)
        both = np.full((len(self._sizes), 2), np.inf)
        np.minimum.at(both, self._lot, self._leads(best, ratios, known, prices).T)
        # Equal leads would have to leave all together or not at all.
        leads, whole = both.T - np.abs(both.T).clip(_SLIVER, 1e12) * np.arange(len(both)) * 1e-12
        hidden, below = np.bincount(self._lot, known, len(leads)) == 0, inquiry.disclose_below
        wanted = hidden & (
            (whole if inquiry.by_whole_blocks else leads) < (-np.inf if below is None else below)
        )
        left, most = np.flatnonzero(hidden & ~wanted), max(_LEADS_REPORTED, len(leads) // 5)
        nearest = np.union1d(*(left[np.argsort(own[left], kind="stable")][:most] for own in (leads, whole)))
        return Margin(
            disclosed=self.disclose(wanted[self._lot], ratios, known),
            leads=[
                Lead(surplus=lead, blocks=size, whole=other if self._finely and other != lead else None)
                for lead, other, size in sorted(
                    zip(*(own[nearest].tolist() for own in (leads, whole, self._sizes)), strict=True)
                )
            ],
            greatest_surplus=best.surplus.sum(),
        )

    def disclose(self, blocks: Flags, ratios: Floats, known: Flags) -> list[AnonymousBlock]:
        """Their lots. An alternative takes the selected one along, so that the hidden ones are all out."""
        family_of = self._families.family_of
        blocks = blocks | (self._apart & (ratios > 0) & np.isin(family_of, family_of[blocks & ~known]))
        blocks = np.isin(self._lot, self._lot[blocks]) & ~known
        self.gone |= blocks
        shares = np.bincount(self._first, ratios, len(ratios)) / self._copies.clip(1)
        return [
            self._anonymous(b, float(shares[b])) for b in np.flatnonzero(blocks & (self._copies > 0)).tolist()
        ]

    def _leads(self, best: BestResponse, ratios: Floats, known: Flags, prices: Floats) -> Floats:
        """By block: a row of leads, and one of leads by whole blocks."""
        families, family_of = self._families, self._families.family_of
        leads = family_leads(families, self._curves, best, ratios, prices)[:, family_of]
        surplus, rival = self._blocks.surplus(prices), np.zeros(len(families.sizes))
        np.maximum.at(rival, family_of, np.where(known | (ratios > 0), surplus, 0.0))
        behind = best.surplus[family_of] - surplus
        behind = np.array([behind * self._blocks.min_ratio, behind]).clip(_SLIVER)
        leads = np.where(
            self._apart & (ratios == 0), np.where(best.chosen, rival[family_of] - surplus, behind), leads
        )
        # Of equal alternatives in a group, one is enough: any that is selected or known, or else the first.
        out = np.bincount(self._twin, known | (ratios > 0), len(ratios))[self._twin] > 0
        leads[:, (ratios == 0) & (out | (self._twin != np.arange(len(ratios))))] = _NEVER
        return leads

    def _shared(self, first: int, ratio: float, prices: Floats) -> Floats:
        """Rule 7: equals share pro rata if they may be partly accepted. If not, the first are whole."""
        blocks, copies = self._blocks, int(self._copies[first])
        total, least = round(ratio * copies, 9), float(blocks.min_ratio[first])
        at_the_money = abs(blocks.surplus(prices)[first]) <= ROUNDING * blocks.volume[first]
        if least == 1 or not total or (total == int(total) and not at_the_money):
            return (np.arange(copies) < round(total)).astype(float)
        sharing = copies if total >= copies * least else max(1, int(total / least + 1e-6))
        return np.where(np.arange(copies) < sharing, max(ratio * copies / sharing, least), 0.0).clip(max=1)

    def _anonymous(self, block: int, ratio: float) -> AnonymousBlock:
        blocks, copies = self._blocks, int(self._copies[block])
        first, *others = blocks.orders[block]
        plain = isinstance(first, BlockOrder) and not others
        return AnonymousBlock(
            number=block,
            net_export=(copies * blocks.export[block]).tolist(),
            price=first.price if isinstance(first, BlockOrder) and plain else 0.0,
            min_ratio=float(blocks.min_ratio[block]),
            parent=int(blocks.parent[block]) if blocks.parent[block] >= 0 else None,
            exclusive_group=int(blocks.group[block]) if blocks.group[block] >= 0 else None,
            ratio=ratio,
            cost=None if plain else copies * float(blocks.cost[block]),
            steps=None if plain else blocks.steps.of(self._first == block).message(),
            members=len(others) + 1 if others else None,
            copies=copies if copies > 1 else None,
        )


def _first_equal(blocks: Blocks, among: Flags) -> Ints:
    first, steps = np.arange(len(blocks)), blocks.steps
    terms, starts = (
        np.column_stack([steps.period, steps.price, steps.quantity]),
        steps.block.searchsorted(np.arange(len(blocks) + 1)),
    )
    seen: dict[tuple[object, ...], int] = {}
    for block in np.flatnonzero(among).tolist():
        shape = blocks.export[block].tobytes(), terms[starts[block] : starts[block + 1]].tobytes()
        first[block] = seen.setdefault(
            (*shape, blocks.group[block], blocks.cost[block], blocks.volume[block], blocks.min_ratio[block]),
            block,
        )
    return first
