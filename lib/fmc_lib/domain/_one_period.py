"""One period of what is left of a network, for a market that clears period by period."""

from collections.abc import Collection

from fmc_lib.files import with_series
from fmc_schemas import Limit, Network
from fmc_schemas.base import in_period


def one_period(left: Network, period: int, periods: int) -> Network:
    """As a day of one period. The periods beside it stay as they are, so a ramp becomes a bound."""
    regions = [
        region.model_copy(
            update={
                "constraints": [
                    row.model_copy(update={"period": None})
                    for row in region.constraints
                    if row.period in (None, period)
                ]
            }
        )
        for region in left.regions
    ]
    limits = [bounds for limit in left.limits if (bounds := _as_bounds(limit, period - 1, periods))]
    sliced = Network(regions=regions, links=left.links, limits=limits)
    return with_series(sliced, lambda values: [values[period - 1]])


def _as_bounds(limit: Limit, t: int, periods: int) -> Limit | None:
    def room(series: float | list[float] | None, at: int) -> list[float]:
        return [] if series is None or at >= periods else [in_period(series, at)]

    ramped = t > 0 or limit.initial is not None
    rise = room(limit.max, t) + room(limit.ramp_up, t) * ramped + room(limit.ramp_down, t + 1)
    fall = [-mw for mw in room(limit.min, t)] + room(limit.ramp_down, t) * ramped + room(limit.ramp_up, t + 1)
    terms = {"max": min(rise, default=None), "min": -min(fall) if fall else None}
    unramped = {"ramp_up": None, "ramp_down": None, "initial": None}
    return limit.model_copy(update=terms | unramped) if rise or fall else None


def without_zones(left: Network, absent: Collection[str]) -> Network:
    """Their TSOs' rows are not known, so their regions and their links carry nothing."""
    regions = [region for region in left.regions if not set(region.zones) & set(absent)]
    closed = {"capacity_forward": 0.0, "capacity_backward": 0.0}
    links = [
        link.model_copy(update=closed) if {link.from_zone, link.to_zone} & set(absent) else link
        for link in left.links
    ]
    return left.model_copy(update={"regions": regions, "links": links})
