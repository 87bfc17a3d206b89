"""A quick model of the choices near one that has been solved, to say which are worth solving.

Prices are taken to fall in proportion to what is added. Welfare is then quadratic in the ratios and each
block's surplus is linear, so a beam search can judge thousands of choices, no-loss rule and all, for the cost
of a few solves.
"""

from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_lib.clearing.trade import RATIO, KnownBlocks

_MOST_ALTERNATIVES = 16
# Each step widens this many choices, and keeps this many of their neighbours.
_WIDTH, _KEPT, _STEPS = 24, 200, 7
# Holding back a block that has no minimum is a fine adjustment, which would crowd out the others early on.
_FINE_STEPS = 2
# The strictness at which dropping any loser looks better than keeping it.
STRICT = 4.0
# The share of its own effect on prices by which the model may be off.
_DOUBT = 0.3


@dataclass(frozen=True)
class Guesses:
    """The most promising first. Gains are in EUR/h over the choice that was solved."""

    ratios: Floats
    hoped: Floats


@dataclass(frozen=True)
class Ceilings:
    """Welfare is concave, so each solve caps the gain of every choice at `base + surplus @ ratios`."""

    base: Floats
    surplus: Floats  # solve by block


def guesses(
    known: KnownBlocks,
    ratios: Floats,
    surplus: Floats,
    response: Floats,
    ceilings: Ceilings,
    strictness: float,
    banned: Flags,
) -> Guesses:
    """`response` is what each block earns less for each other one that is accepted."""
    ways, family, fine = _alternatives(known, ratios, surplus, banned)
    # The no-loss rule: a row for each accepted block of each alternative, with its descendants.
    owner, protected = np.nonzero(ways)
    rules = known.lineage[protected] * ways[owner]
    alone = surplus + response @ ratios  # what each would earn with no known block accepted
    effects = response @ ways.T
    value, crowding, slack, strain = ways @ alone, ways @ effects, rules @ alone, rules @ effects

    # A loss costs between itself and what dropping its block would, so it counts for their geometric mean.
    dropping = ((rules @ response) * rules).sum(axis=1).clip(0) / 2

    def penalty(loss: Floats, rule: Ints | slice = slice(None)) -> Floats:
        euros: Floats = np.sqrt(loss * np.maximum(dropping[rule], loss))
        return euros

    # The caps correct the model where a constraint that it does not know begins to bind.
    least, most = known.stretch(ways)
    caps = most @ ceilings.surplus.clip(0).T + least @ ceilings.surplus.clip(max=0).T
    at_start = (alone - response @ ratios / 2) @ ratios

    def judged(chosen: Ints) -> tuple[Floats, Floats, Floats]:
        """The gain of these choices, each rule's loss in them, and what each alternative earns."""
        picked = np.zeros((len(chosen), len(ways)))
        np.put_along_axis(picked, chosen, 1, axis=1)
        crowded = picked @ crowding
        loss = (picked @ strain.T - slack).clip(0) * picked[:, owner]
        gain = ((value - crowded / 2) * picked).sum(axis=1) - at_start
        return np.minimum(gain, (picked @ caps + ceilings.base).min(axis=1)), loss, value - crowded

    distance = ((ways - ratios) ** 2 - ratios**2) @ known.volume
    by_family = np.lexsort((distance, family))
    chosen = by_family[np.flatnonzero(np.diff(family[by_family], prepend=-1))][None]
    signs = np.random.default_rng(0).integers(0, 2**56, len(ways))
    welfare, loss, _ = judged(chosen)
    losses, marks, widened = penalty(loss).sum(axis=1), signs[chosen].sum(axis=1), np.zeros(1, dtype=bool)
    own = crowding.diagonal()
    for steps_left in reversed(range(_STEPS)):
        waiting = np.flatnonzero(~widened)
        best = waiting[np.argsort(strictness * losses[waiting] - welfare[waiting], kind="stable")[:_WIDTH]]
        if not len(best):
            break
        widened[best], (_, loss, earns) = True, judged(chosen[best])
        # By choice and alternative: the one that it would replace, and the welfare after that.
        out, row = chosen[best][:, family], np.arange(len(best))[:, None]
        moved = (own + own[out]) / 2 - crowding[out, np.arange(len(ways))]
        score = welfare[best, None] + earns - earns[row, out] - moved
        if loss.size:
            # Only the worst loser is followed through every change. The rest count as they are.
            worst = penalty(loss).argmax(axis=1)[:, None]
            now = loss[row, worst]
            after = (
                (now + strain[worst[:, 0]] - strain[worst, out]).clip(0) * (out != owner[worst]) * (now > 0)
            )
            score -= strictness * (penalty(after, worst) + losses[best, None] - penalty(now, worst))
        score[:, fine & (steps_left >= _FINE_STEPS)] = -np.inf
        new_marks = (marks[best, None] + signs - signs[out]).ravel()
        order = np.argsort(-score.ravel(), kind="stable")[: 4 * _KEPT]
        order = order[np.sort(np.unique(new_marks[order], return_index=True)[1])]
        parent, way = np.divmod(order[~np.isin(new_marks[order], marks)][:_KEPT], len(ways))
        new = chosen[best[parent]]
        new[np.arange(len(new)), family[way]] = way
        new_welfare, loss, _ = judged(new)
        chosen, marks = np.vstack([chosen, new]), np.append(marks, signs[new].sum(axis=1))
        welfare, losses = np.append(welfare, new_welfare), np.append(losses, penalty(loss).sum(axis=1))
        widened = np.append(widened, np.zeros(len(new), dtype=bool))

    best = np.argsort(max(strictness, STRICT / 2) * losses - welfare, kind="stable")[:_KEPT]
    picked = np.zeros((len(best), len(ways)))
    np.put_along_axis(picked, chosen[best], 1, axis=1)
    found = picked @ ways
    effect = (found - ratios) @ response
    doubt = _DOUBT * (effect * (found - ratios)).sum(axis=1) / 2
    loss = (judged(chosen[best])[1] - _DOUBT * np.abs(effect @ rules.T)).clip(0)
    hoped = np.minimum(welfare[best] + doubt, (picked @ caps + ceilings.base).min(axis=1))
    return Guesses(found, hoped - STRICT * penalty(loss).sum(axis=1))


def _alternatives(
    known: KnownBlocks, ratios: Floats, surplus: Floats, banned: Flags
) -> tuple[Floats, Ints, Flags]:
    """The best ways to accept each family as rows of ratios, their families, and which are fine ones."""
    parent, least, copies = known.parent.tolist(), known.min_ratio.tolist(), known.copies.tolist()
    earns, now = surplus.tolist(), ratios.tolist()
    wanted = (known.lineage @ (surplus > 0) > 0) | (ratios > RATIO)
    found: list[tuple[int, dict[int, float]]] = []
    for number, members in enumerate(known.families):
        ways: list[dict[int, float]] = [{}]
        for block in members:
            if banned[block]:
                continue
            if copies[block] > 1:
                near = int(now[block] * copies[block])
                sizes = [n / copies[block] for n in range(max(near - 3, 1), min(near + 4, copies[block]) + 1)]
            elif least[block]:
                sizes = sorted({1.0, least[block]})
            elif wanted[block]:
                sizes = [now[block] if 0 < now[block] < 1 and abs(earns[block]) < 1e-3 else 1.0]
            else:
                continue
            ways += [
                way | {block: size}
                for way in ways
                for size in sizes
                if (parent[block] < 0 or way.get(parent[block], 0) >= size)
                and way.keys().isdisjoint(known.rivals[block])
            ]
            if len(ways) > _MOST_ALTERNATIVES:
                # The way that is nearest to the present one stays, whatever it earns.
                kept = sorted(ways[1:], key=lambda way: -sum(earns[b] * r for b, r in way.items()))
                nearest = min(kept, key=lambda way: sum(r * (r - 2 * now[b]) for b, r in way.items()))
                ways = [{}, nearest, *[way for way in kept if way is not nearest][: _MOST_ALTERNATIVES - 2]]
        found += [(number, way) for way in ways]
    rows = np.zeros((len(found), len(known)))
    for row, (_, way) in zip(rows, found, strict=True):
        row[list(way)] = list(way.values())
    family, of_block = np.array([number for number, _ in found], dtype=np.intp), np.zeros(len(known), np.intp)
    for number, members in enumerate(known.families):
        of_block[members] = number
    allowed = np.where(known.parent < 0, of_block == family[:, None], rows[:, known.parent] > 0)
    held_back = (
        (rows == 0)
        & allowed
        & wanted
        & ~banned
        & (known.min_ratio == 0)
        & [len(own) == 1 for own in known.rivals]
    )
    return rows, family, held_back.any(axis=1)
