"""Each market's schedules count from those before it, so together they are their sum."""

from collections.abc import Mapping, Sequence

import numpy as np

from fmc_schemas import Schedules

_Series = dict[str, list[float]]


def nothing(like: Schedules) -> Schedules:
    def zeros(series: _Series) -> _Series:
        return {name: [0.0] * len(values) for name, values in series.items()}

    return Schedules(net_positions=zeros(like.net_positions), link_flows=zeros(like.link_flows))


def added(parts: Sequence[Schedules]) -> Schedules:
    regions = dict.fromkeys(region for part in parts for region in part.exchanges)
    return Schedules(
        net_positions=_sum([part.net_positions for part in parts]),
        link_flows=_sum([part.link_flows for part in parts]),
        exchanges={region: _sum([part.exchanges[region] for part in parts]) for region in regions},
    )


def _sum(parts: Sequence[Mapping[str, list[float]]]) -> _Series:
    return {name: np.sum([part[name] for part in parts], axis=0).tolist() for name in parts[0]}
