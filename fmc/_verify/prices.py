"""Rule 3: prices differ only by what congestion, losses, tariffs and limits explain."""

from collections.abc import Iterable, Iterator

import numpy as np

from fmc._verify.network import Direction, Domain, Range
from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import CUT, POWER, PRICE, RATIO, against_the_money, where
from fmc_schemas import Accepted, BlockOrder, ComplexOrder, CurveOrder


def faults(outcome: Outcome) -> Iterator[str]:
    yield from _cut_to_limits(outcome)
    yield from _unset_only_without_orders(outcome)
    for domain in outcome.domains:
        yield from _explained_by_shadow_prices(domain, outcome)
        yield from _only_what_binds_has_a_price(domain, outcome)
        if domain.region.lta:
            yield from _best_mix_of_domains(domain, outcome)
    for forward, backward in outcome.links:
        yield from _flows_towards_higher_prices(forward, backward, outcome)
        yield from _flows_towards_higher_prices(backward, forward, outcome)
    for limit in outcome.limits:
        for each in limit.ranges:
            yield from _only_the_end_that_binds_has_a_price(each)


def _cut_to_limits(outcome: Outcome) -> Iterator[str]:
    for zone in outcome.case.zones:
        if zone.id in outcome.coupled:
            stated, uncut = outcome.prices[zone.id], outcome.uncut[zone.id]
            due = uncut if zone.virtual else uncut.clip(zone.price_min, zone.price_max)
            for t in where(abs(stated - due) > CUT):
                yield (
                    f"zone {zone.id!r}, period {t + 1}: the price is {stated[t]}, "
                    f"but the marginal value cut to the zone's limits is {due[t]}"
                )


def _unset_only_without_orders(outcome: Outcome) -> Iterator[str]:
    case, result = outcome.case, outcome.result
    for zone in case.zones:
        unset = set(result.unset_prices.get(zone.id, ()))
        if unset and zone.id in outcome.coupled and zone.id in case.books:
            accepted = result.accepted.get(zone.id, Accepted())
            for order in case.books[zone.id].orders():
                if (order.exchange or zone.own_exchange) not in result.decoupled_exchanges:
                    for period in sorted(unset.intersection(_bounded_by(order, accepted))):
                        unset.remove(period)
                        yield (
                            f"zone {zone.id!r}, period {period}: the price is listed as unset, "
                            f"but order {order.id!r} is for that period"
                        )


def _bounded_by(order: CurveOrder | BlockOrder | ComplexOrder, accepted: Accepted) -> Iterable[int]:
    """A block or a complex order may be rejected at any price, so it counts only where it delivers."""
    if isinstance(order, CurveOrder):
        return range(order.period, order.period + order.periods)
    if isinstance(order, BlockOrder):
        ratio = accepted.block_orders.get(order.id, 0.0)
        return (
            period for period, mw in enumerate(order.quantities, order.first_period) if ratio * mw > POWER
        )
    return (period for period, mw in enumerate(accepted.complex_orders.get(order.id, ()), 1) if mw > POWER)


def _explained_by_shadow_prices(domain: Domain, outcome: Outcome) -> Iterator[str]:
    seen = outcome.seen_by_region(domain)
    for zone, factors, prices in zip(domain.region.zones, domain.ptdf.T, seen, strict=True):
        congestion = np.bincount(domain.period, factors * domain.shadow_price, outcome.case.periods)
        uncut = outcome.uncut[zone]
        due = domain.reference_prices - congestion - (prices - uncut)
        for t in where(abs(uncut - due) > PRICE):
            yield (
                f"zone {zone!r}, period {t + 1}: the uncut price is {uncut[t]:.4f}, "
                f"but the reference, shadow and limit prices give {due[t]:.4f}"
            )


def _only_what_binds_has_a_price(domain: Domain, outcome: Outcome) -> Iterator[str]:
    spare, shadow = domain.spare_margin(outcome.regional_positions), domain.shadow_price
    for row in where(shadow < -PRICE):
        yield f"{domain.row_name(row)}: the shadow price {shadow[row]:.4f} is below 0"
    for row in where((shadow > PRICE) & (spare > POWER)):
        yield f"{domain.row_name(row)}: priced at {shadow[row]:.4f} with {spare[row]:.3f} MW to spare"


def _best_mix_of_domains(domain: Domain, outcome: Outcome) -> Iterator[str]:
    spreads = -domain.border_exports @ outcome.seen_by_region(domain)
    for n, spread in enumerate(spreads):
        for t, fault in against_the_money(domain.border_flows[n], domain.border_limits[n], spread):
            yield f"{domain.border_name(n, t)}: {fault}"
    flow_based_rent = np.bincount(domain.period, domain.ram * domain.shadow_price, outcome.case.periods)
    long_term_rent = (domain.border_capacity * spreads.clip(min=0)).sum(axis=0)
    tolerance = PRICE * domain.border_capacity.sum(axis=0).clip(min=1)
    for better, lead, unused in (
        ("flow-based", flow_based_rent - long_term_rent, domain.share < 1 - RATIO),
        ("long-term", long_term_rent - flow_based_rent, domain.share > RATIO),
    ):
        for t in where((lead > tolerance) & unused):
            yield (
                f"region {domain.region.id!r}, period {t + 1}: the {better} domain earns "
                f"{lead[t]:.2f} EUR/h more than the other, yet share is {domain.share[t]}"
            )


def _flows_towards_higher_prices(way: Direction, opposite: Direction, outcome: Outcome) -> Iterator[str]:
    # At negative prices losses pay in both directions. A link runs one way, so the other may lie idle.
    excused = (way.sent <= POWER) & ((opposite.sent > POWER) | (opposite.gain(outcome.uncut) > 0))
    for t, fault in against_the_money(
        way.sent, np.where(excused, 0.0, way.capacity), way.gain(outcome.uncut), forced=way.forced
    ):
        yield f"{way.name}, period {t + 1}: {fault}"


def _only_the_end_that_binds_has_a_price(limit: Range) -> Iterator[str]:
    spare = np.where(limit.price > 0, limit.high - limit.value, limit.value - limit.low)
    for t in where((abs(limit.price) > PRICE) & (spare > POWER)):
        yield f"{limit.name}, period {t + 1}: priced at {limit.price[t]:.4f} with {spare[t]:.3f} MW to spare"
