"""How publications round."""

from decimal import ROUND_HALF_UP, Context, Decimal

_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


def round_half_up(value: float, decimals: int) -> float:
    """Halves go away from zero. A solver's 2.6749999999 counts as the half that it stands for."""
    written = Decimal(f"{value:.9f}")
    return float(_EXACT.quantize(written, Decimal(1).scaleb(-decimals))) + 0.0


def published_price(price: float) -> float:
    return round_half_up(price, 2)


def published_power(megawatts: float) -> float:
    return round_half_up(megawatts, 1)
