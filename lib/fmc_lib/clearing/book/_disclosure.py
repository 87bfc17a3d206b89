"""Which families are at the margin, and what of them may leave the exchange."""

import numpy as np

from fmc_lib.arrays import Floats
from fmc_lib.clearing.book._blocks import Blocks
from fmc_lib.clearing.book._curves import Curves
from fmc_lib.clearing.book._families import BestResponse, Families
from fmc_schemas import AnonymousBlock, BlockOrder

# EUR/h. A change that costs less is lost in rounding, and is no reason to disclose a block.
_SLIVER = 1e-3


def leads(families: Families, curves: Curves, best: BestResponse, ratios: Floats, prices: Floats) -> Floats:
    """By family: a valid result that treats it otherwise is at least this far below the bound at `prices`.

    A negative lead is what the family forgoes as it is selected now.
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
    return np.minimum(lead, np.maximum(partial, _SLIVER))


def anonymous(blocks: Blocks, block: int, ratio: float) -> AnonymousBlock:
    first, *others = blocks.orders[block]
    plain = isinstance(first, BlockOrder) and not others
    return AnonymousBlock(
        number=block,
        net_export=blocks.export[block].tolist(),
        price=first.price if isinstance(first, BlockOrder) and plain else 0.0,
        min_ratio=float(blocks.min_ratio[block]),
        parent=int(blocks.parent[block]) if blocks.parent[block] >= 0 else None,
        exclusive_group=int(blocks.group[block]) if blocks.group[block] >= 0 else None,
        ratio=ratio,
        cost=None if plain else float(blocks.cost[block]),
        steps=None if plain else blocks.steps.of(np.arange(len(blocks)) == block).message(),
        members=len(others) + 1 if others else None,
    )
