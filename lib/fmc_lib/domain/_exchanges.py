"""S8: from net positions to an exchange on each border of a region."""

from collections.abc import Mapping, Sequence

import numpy as np

from fmc_lib.arrays import Floats
from fmc_schemas import Network, Region

Series = Mapping[str, Sequence[float]]


def region_positions(network: Network, net_positions: Series, link_flows: Series) -> dict[str, Floats]:
    """Rule 1: what is left of each zone's net position once its links have taken their part."""
    left = {zone: np.array(values, dtype=float) for zone, values in net_positions.items()}
    for link in sorted(network.links, key=lambda link: link.id):
        flow = np.array(link_flows[link.id], dtype=float)
        forward, backward = flow.clip(0), (-flow).clip(0)
        left[link.from_zone] += (1 - link.loss) * backward - forward
        left[link.to_zone] += (1 - link.loss) * forward - backward
    return left


def border_exchanges(region: Region, positions: Mapping[str, Floats]) -> dict[str, list[float]]:
    """By 'A>B'. They add up to the positions, with the least sum of weight times MW squared."""
    if not region.borders:
        return {}
    zones, borders = sorted(region.zones), sorted(region.borders, key=lambda border: border.name)
    leaves = np.array([[(zone == b.from_zone) - (zone == b.to_zone) for b in borders] for zone in zones])
    # Scaled by the roots of the weights, the answer is the shortest one, which least squares gives.
    root = np.sqrt([border.weight for border in borders])
    scaled = np.linalg.lstsq(leaves[1:] / root, np.array([positions[zone] for zone in zones[1:]]))[0]
    exchanges = np.round(scaled / root[:, None], 9) + 0.0
    return dict(zip((border.name for border in borders), exchanges.tolist(), strict=True))


def scheduled_exchanges(
    network: Network, net_positions: Series, link_flows: Series
) -> dict[str, dict[str, list[float]]]:
    """The border exchanges of each region that has borders."""
    positions = region_positions(network, net_positions, link_flows)
    return {region.id: border_exchanges(region, positions) for region in network.regions if region.borders}
