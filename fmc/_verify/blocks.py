"""Rule 5: ratios, families, groups and loops, no loss, and an honest list of paradoxical rejections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter

from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import PRICE, RATIO
from fmc._verify.trades import BlockFill

_Blocks = Mapping[str, BlockFill]

# A block can be so small that its own tolerance is 0.
_DUST_EUR = 1e-20


def faults(outcome: Outcome) -> Iterator[str]:
    hours = outcome.case.hours
    for trades in outcome.trades:
        zone, blocks = trades.zone, {block.order.id: block for block in trades.blocks}
        # EUR that each block earns if it is accepted in full.
        surplus = {
            name: hours * float(block.full_export @ (outcome.prices[zone] - block.order.price))
            for name, block in blocks.items()
        }
        for name, fault in (
            *_ratios(blocks),
            *_losses(blocks, surplus, hours),
            *_in_the_money(blocks, surplus, hours, trades.listed),
        ):
            yield f"block {name!r} of zone {zone!r}: {fault}"
        for group, total in _group_totals(blocks).items():
            if total > 1 + RATIO:
                yield f"exclusive group {group!r} of zone {zone!r}: the ratios add up to {total}, above 1"
        for loop, fault in _loops(blocks, surplus, hours):
            yield f"loop {loop!r} of zone {zone!r}: {fault}"


def _ratios(blocks: _Blocks) -> Iterator[tuple[str, str]]:
    for name, block in blocks.items():
        ratio, least, parent = block.ratio, block.order.min_ratio, block.order.parent
        if abs(ratio) > RATIO and not least - RATIO <= ratio <= 1 + RATIO:
            yield name, f"the ratio {ratio} is neither 0 nor from {least} to 1"
        if parent is not None and ratio > blocks[parent].ratio + RATIO:
            yield name, f"the ratio {ratio} is above the {blocks[parent].ratio} of its parent {parent!r}"


def _group_totals(blocks: _Blocks) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for block in blocks.values():
        if block.order.exclusive_group is not None:
            totals[block.order.exclusive_group] += block.ratio
    return totals


def _loops(blocks: _Blocks, surplus: Mapping[str, float], hours: float) -> Iterator[tuple[str, str]]:
    loops: dict[str, list[BlockFill]] = defaultdict(list)
    for block in blocks.values():
        if block.order.loop is not None:
            loops[block.order.loop].append(block)
    for loop, members in loops.items():
        accepted = [block for block in members if block.ratio > RATIO]
        earns = sum(surplus[block.order.id] for block in accepted)
        if 0 < len(accepted) < len(members):
            yield loop, f"only {len(accepted)} of its {len(members)} blocks are accepted"
        elif earns < -PRICE * hours * sum(block.volume for block in accepted):
            yield loop, f"its blocks lose {-earns:.2f} EUR together"


def _losses(blocks: _Blocks, surplus: Mapping[str, float], hours: float) -> Iterator[tuple[str, str]]:
    children: dict[str, list[str]] = {name: [] for name in blocks}
    for name, block in blocks.items():
        if block.order.parent is not None:
            children[block.order.parent].append(name)
    earnings: dict[str, float] = {}
    energy: dict[str, float] = {}
    for name in TopologicalSorter(children).static_order():
        ratio = blocks[name].ratio if blocks[name].ratio > RATIO else 0.0
        earnings[name] = ratio * surplus[name] + sum(earnings[child] for child in children[name])
        energy[name] = ratio * hours * blocks[name].volume + sum(energy[child] for child in children[name])
        if blocks[name].order.loop is None and earnings[name] < -PRICE * energy[name]:
            yield name, f"loses {-earnings[name]:.2f} EUR, counting its accepted descendants"


def _in_the_money(
    blocks: _Blocks, surplus: Mapping[str, float], hours: float, listed: Mapping[str, float]
) -> Iterator[tuple[str, str]]:
    parents = {block.order.parent for block in blocks.values()}
    for name, block in blocks.items():
        lone = not (name in parents or block.order.parent or block.order.exclusive_group or block.order.loop)
        rejected, tolerance, earns = block.ratio <= RATIO, PRICE * hours * block.volume, surplus[name]
        if lone and not rejected and block.ratio < 1 - RATIO and abs(earns) > tolerance:
            yield name, f"partly accepted, yet not at the money: in full it earns {earns:.2f} EUR"
        if name not in listed:
            if lone and rejected and earns > tolerance:
                yield name, f"would earn {earns:.2f} EUR, yet paradoxically_rejected leaves it out"
        elif not rejected:
            yield name, "accepted, yet paradoxically_rejected lists it"
        elif abs(listed[name] - earns) > tolerance + _DUST_EUR:
            yield name, f"would earn {earns:.2f} EUR, yet paradoxically_rejected says {listed[name]:.2f}"
