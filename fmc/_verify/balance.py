"""Rule 1: what a zone exports leaves on its links or through its region, and a region adds up to 0. The
positions of a zone's exchanges and the exchanges on a region's borders are other views of the same trade."""

from collections.abc import Iterator

import numpy as np

from fmc._verify.network import Domain
from fmc._verify.outcome import Outcome
from fmc._verify.tolerances import POWER, where


def faults(outcome: Outcome) -> Iterator[str]:
    yield from _zones_and_regions(outcome)
    yield from _exchange_positions(outcome)
    for domain in outcome.domains:
        if domain.region.borders:
            yield from _border_exchanges(domain, outcome)


def _zones_and_regions(outcome: Outcome) -> Iterator[str]:
    for zone, traded in outcome.net_positions.items():
        stated = outcome.result.net_positions[zone]
        for t in where(abs(traded - stated) > POWER):
            yield (
                f"zone {zone!r}, period {t + 1}: the net position is given as {stated[t]:.3f} MW, "
                f"but what is accepted adds up to {traded[t]:.3f} MW"
            )
    outside = dict(outcome.regional_positions)
    for region in outcome.case.network.regions:
        excess = sum((outside.pop(zone) for zone in region.zones[1:]), outside.pop(region.zones[0]))
        for t in where(abs(excess) > POWER * len(region.zones)):
            yield f"region {region.id!r}, period {t + 1}: the positions add up to {excess[t]:.3f} MW, not 0"
    for zone, excess in outside.items():
        for t in where(abs(excess) > POWER):
            yield f"zone {zone!r}, period {t + 1}: its links leave {excess[t]:.3f} MW unaccounted for"


def _exchange_positions(outcome: Outcome) -> Iterator[str]:
    exports = {(trades.zone, trades.exchange): trades.exports for trades in outcome.trades}
    for zone, positions in outcome.result.exchange_positions.items():
        for exchange, stated in positions.items():
            traded = exports.get((zone, exchange), np.zeros(len(stated)))
            for t in where(abs(traded - stated) > POWER):
                yield (
                    f"exchange {exchange!r} in zone {zone!r}, period {t + 1}: the position is given as "
                    f"{stated[t]:.3f} MW, but what is accepted adds up to {traded[t]:.3f} MW"
                )


def _border_exchanges(domain: Domain, outcome: Outcome) -> Iterator[str]:
    region, tolerance = domain.region, POWER * len(domain.region.zones)
    stated = np.array([outcome.result.regions[region.id].exchanges[b.name] for b in region.borders], float)
    leaves = np.array(
        [[(b.from_zone == zone) - (b.to_zone == zone) for b in region.borders] for zone in region.zones],
        float,
    )
    sums, positions = leaves @ stated, domain.stacked(outcome.regional_positions)
    for z, t in np.argwhere(abs(sums - positions) > tolerance):
        yield (
            f"zone {region.zones[z]!r}, period {t + 1}: its border exchanges add up to {sums[z, t]:.3f} MW, "
            f"but its position in the region is {positions[z, t]:.3f} MW"
        )
    # In units of MW times the root of the weight, the least squares are the shortest solution.
    unit = np.array([border.weight for border in region.borders]) ** -0.5
    least = unit[:, None] * np.linalg.lstsq(leaves[1:] * unit, sums[1:], rcond=None)[0]
    for n, t in np.argwhere(abs(stated - least) > tolerance):
        yield (
            f"border {region.borders[n].name!r}, period {t + 1}: the exchange is given as "
            f"{stated[n, t]:.3f} MW, but the weighted least squares give {least[n, t]:.3f} MW"
        )
