"""A price that no order has set is shown as missing."""

from collections.abc import Iterable
from itertools import groupby

from fmc_schemas.result import PublicResult


def shown_prices(result: PublicResult) -> dict[str, list[float | None]]:
    """The result's prices, with None for each that is unset."""
    unset = {zone: set(periods) for zone, periods in result.unset_prices.items()}
    return {
        zone: [None if period in unset.get(zone, ()) else price for period, price in enumerate(prices, 1)]
        for zone, prices in result.prices.items()
    }


def runs(periods: Iterable[int]) -> list[range]:
    """Those that follow one another, together."""
    groups = groupby(enumerate(sorted(periods)), lambda pair: pair[1] - pair[0])
    return [range(own[0], own[-1] + 1) for own in ([period for _, period in run] for _, run in groups)]


def period_ranges(periods: list[int]) -> str:
    """Such as `periods 1-3, 7`."""
    parts = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs(periods))
    return f"period{'s' * (len(periods) > 1)} {', '.join(parts)}"
