"""M3.7: the participants' schedules, checked against the exchange's own part of the rules."""

from dataclasses import dataclass

import numpy as np

from fmc_lib.arrays import Flags, Floats
from fmc_lib.clearing.book._book import ZoneBook
from fmc_lib.clearing.book._errors import BrokenRule
from fmc_lib.clearing.book._families import Families
from fmc_schemas import Accepted, BlockExplanation, ZoneTotals

# Well inside the last published digit of a quantity and of a price.
_MW, _EUR_PER_MWH, _RATIO = 1e-3, 1e-3, 1e-7


@dataclass(frozen=True)
class ZoneSchedule:
    totals: ZoneTotals
    accepted: Accepted
    paradoxically_rejected: dict[str, float]
    prices: list[float]
    explanations: dict[str, BlockExplanation]


def net_export(book: ZoneBook, accepted: Floats, ratios: Floats) -> Floats:
    orders = book.orders
    curves = np.bincount(orders.period, np.where(orders.sells, accepted, -accepted), book.periods)
    return curves + ratios @ book.blocks.export


def welfare(book: ZoneBook, accepted: Floats, ratios: Floats) -> float:
    orders = book.orders
    half_rise = (orders.high - orders.low) * accepted / orders.quantity / 2
    value = np.where(orders.sells, -(orders.low + half_rise), orders.high - half_rise)
    return float((value * accepted).sum() - ratios @ book.blocks.cost)


def named(book: ZoneBook, accepted: Floats, ratios: Floats) -> Accepted:
    taken = accepted > 0
    return Accepted(
        curve_orders=dict(zip(book.orders.ids[taken].tolist(), accepted[taken].tolist(), strict=True)),
        block_orders=dict(sorted((book.blocks.ids[b], float(ratios[b])) for b in np.flatnonzero(ratios))),
    )


def check_balance(book: ZoneBook, scheduled: Floats, asked: Floats) -> None:
    broken = ~(np.abs(scheduled - asked) <= _MW)
    _refuse_periods(book, np.flatnonzero(broken), "its orders cannot give the net export")


def check_curve_orders(book: ZoneBook, accepted: Floats, uncut_prices: Floats) -> None:
    orders = book.orders
    raised = np.where(orders.sells, accepted, orders.quantity - accepted)
    slope = (orders.high - orders.low) / orders.quantity
    excess = uncut_prices[orders.period] - orders.low - slope * raised
    slack = _EUR_PER_MWH + slope * _MW
    broken = ((excess > slack) & (raised < orders.quantity - _MW)) | ((excess < -slack) & (raised > _MW))
    _refuse_periods(book, np.unique(orders.period[broken]), "the price does not fit the curve orders")


def check_blocks(book: ZoneBook, families: Families, ratios: Floats, prices: Floats) -> None:
    blocks = book.blocks
    grouped = blocks.group >= 0
    faults: dict[str, Flags] = {
        "a ratio that it does not allow": (ratios != 0) & ((ratios < blocks.min_ratio) | (ratios > 1)),
        "a ratio above its parent's": (blocks.parent >= 0) & (ratios > ratios[blocks.parent] + _RATIO),
        "a ratio that overfills its group": np.bincount(blocks.group[grouped], ratios[grouped]) > 1 + _RATIO,
        "a loss, or a part while it is in the money": families.losses(ratios, prices) > _EUR_PER_MWH,
    }
    for fault, broken in faults.items():
        if broken.any():
            raise BrokenRule(f"zone {book.zone.id}: a block would get {fault}")


def _refuse_periods(book: ZoneBook, periods: np.ndarray, fault: str) -> None:
    if len(periods):
        listed = ", ".join(str(period + 1) for period in periods[:10])
        raise BrokenRule(f"zone {book.zone.id}, period {listed}: {fault}")
