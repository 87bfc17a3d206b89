"""What came of the example's longer and complex orders, its ramp and its shared zone, in a line each."""

from collections.abc import Iterator

from fmc_schemas import Case, Result
from fmc_schemas.rounding import published_price


def features(case: Case, result: Result) -> Iterator[str]:
    for zone, book in case.books.items():
        accepted = result.accepted[zone]
        if hourly := [order for order in book.curve_orders if order.periods > 1]:
            taken = sum(accepted.curve_orders.get(order.id, 0) > 0 for order in hourly)
            yield f"Hourly orders: {taken} of {len(hourly)} in {zone} trade, each at one level for its hour."
        for order in book.complex_orders:
            energy = sum(accepted.complex_orders.get(order.id, [])) * case.hours
            fate = f"sells {energy:,.0f} MWh, and earns" if energy else "is not active, and is not paid"
            yield f"Complex order: {order.id} in {zone} {fate} its fixed term of {order.fixed_term:,.0f} EUR."
    for limit in case.network.limits:
        binding = sum(bool(published_price(price)) for price in result.limits[limit.id].ramp_prices)
        yield (
            f"Ramp: the net position of {', '.join(limit.zones)} may change by {limit.ramp_up:g} MW a "
            f"quarter-hour, which binds in {binding} of them."
        )
    for zone, positions in result.exchange_positions.items():
        sales = [f"{sum(own) * case.hours:+,.0f} MWh at {name}'s" for name, own in positions.items()]
        yield f"Shared zone: {zone} has one price at {len(sales)} exchanges. Net sales: {', '.join(sales)}."
