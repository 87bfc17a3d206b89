"""Rule 2: no constraint, long-term border, link or limit carries more or less than it may."""

from collections.abc import Iterator

from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import POWER, RATIO, out_of_bounds, where


def faults(outcome: Outcome) -> Iterator[str]:
    for domain in outcome.domains:
        spare = domain.spare_margin(outcome.regional_positions)
        for row in where(spare < -POWER):
            yield f"{domain.row_name(row)}: overloaded by {-spare[row]:.3f} MW"
        for t in where((domain.share < -RATIO) | (domain.share > 1 + RATIO)):
            yield f"region {domain.region.id!r}, period {t + 1}: share {domain.share[t]} is not from 0 to 1"
        for n, flows in enumerate(domain.border_flows):
            for t, fault in out_of_bounds(flows, domain.border_limits[n]):
                yield f"{domain.border_name(n, t)}: {fault}"
    for link in outcome.links:
        for way in link:
            for t, fault in out_of_bounds(way.sent, way.capacity, way.forced):
                yield f"{way.name}, period {t + 1}: {fault}"
    for limit in outcome.limits:
        for each in limit.ranges:
            for t, fault in out_of_bounds(each.value, each.high, each.low):
                yield f"{each.name}, period {t + 1}: {fault}"
