"""The one price that every imbalance of a zone and period receives, whatever its sign."""

from collections.abc import Sequence


def imbalance_price(
    need: float,
    balancing: float | None,
    day_ahead: float | None,
    others: tuple[Sequence[float], Sequence[float]] | None = None,
) -> float | None:
    """None if it is not known. `need` is positive when the zone is short.

    `others` are the upward and the downward prices of other activated products, if the TSO reports them.
    """
    if others is None and balancing is not None:
        return balancing
    if not need:
        return day_ahead
    upward, downward = others or ((), ())
    own = [] if balancing is None else [balancing]
    return max([*own, *upward], default=None) if need > 0 else min([*own, *downward], default=None)
