"""Rule 5 for complex orders: an active one runs its minimum, follows the prices, and earns its fixed term."""

from collections.abc import Iterator

import numpy as np

from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import PRICE, Floats, against_the_money, out_of_bounds
from fmc._verify.trades import ComplexFill


def faults(outcome: Outcome) -> Iterator[str]:
    for trades in outcome.trades:
        zone = trades.zone
        for fill in trades.complex:
            name = f"complex order {fill.order.id!r} of zone {zone!r}"
            if fill.active:
                for t, fault in _volumes(fill, outcome.uncut[zone]):
                    yield f"{name}, period {t + 1}: {fault}"
            listed = trades.listed.get(fill.order.id)
            for fault in _earnings(fill, outcome.prices[zone], outcome.case.hours, listed):
                yield f"{name}: {fault}"


def _volumes(fill: ComplexFill, uncut: Floats) -> Iterator[tuple[int, str]]:
    yield from out_of_bounds(fill.total, fill.most, fill.least)
    for n, fault in against_the_money(fill.taken, fill.offered, fill.gain(uncut), forced=fill.forced):
        yield fill.period[n], f"its step at {fill.price[n]:g} EUR/MWh {fault}"


def _earnings(fill: ComplexFill, prices: Floats, hours: float, listed: float | None) -> Iterator[str]:
    gain = fill.gain(prices)
    taken = fill.taken if fill.active else np.where(gain > 0, fill.offered, fill.forced)
    earns = hours * float(taken @ gain) - fill.order.fixed_term
    tolerance = PRICE * hours * max(taken.sum(), 1.0)
    if fill.active:
        if earns < -tolerance:
            yield f"active, yet it loses {-earns:.2f} EUR, counting its fixed term"
        if listed is not None:
            yield "active, yet paradoxically_rejected lists it"
    elif listed is None:
        if earns > tolerance:
            yield f"would earn {earns:.2f} EUR, yet paradoxically_rejected leaves it out"
    elif abs(listed - earns) > tolerance:
        yield f"would earn {earns:.2f} EUR, yet paradoxically_rejected says {listed:.2f}"
