"""Spreads what holds for an hour over its shorter periods. Quantities are MW, so they stay as they are."""

from collections.abc import Sequence
from dataclasses import replace

from fmc_schemas.faults import InvalidInput
from fmc_schemas.network import Network
from fmc_schemas.orders import Book, PriceDifferenceBid


def parts_of(coarse: int, fine: int) -> int:
    if fine > coarse:
        raise InvalidInput(f"periods of {coarse} minutes cannot be made {fine} minutes long, only shorter")
    return coarse // fine


def within(period: int, parts: int) -> range:
    return range((period - 1) * parts + 1, period * parts + 1)


def finer_book(book: Book, parts: int) -> Book:
    if parts == 1:
        return book
    curves = [
        replace(order, id=f"{order.id}/{n}", period=period)
        for order in book.curve_orders
        for n, period in enumerate(within(order.period, parts), 1)
    ]
    blocks = [
        block.model_copy(
            update={
                "first_period": within(block.first_period, parts)[0],
                "quantities": _each(block.quantities, parts),
            }
        )
        for block in book.block_orders
    ]
    return Book(curve_orders=curves, block_orders=blocks)


def finer_bids(bids: Sequence[PriceDifferenceBid], parts: int) -> list[PriceDifferenceBid]:
    return [
        bid.model_copy(update={"id": f"{bid.id}/{n}", "period": period}) if parts > 1 else bid
        for bid in bids
        for n, period in enumerate(within(bid.period, parts), 1)
    ]


def finer_network(network: Network, parts: int) -> Network:
    def spread(capacity: float | list[float]) -> float | list[float]:
        return _each(capacity, parts) if isinstance(capacity, list) else capacity

    regions = []
    for region in network.regions:
        rows = [
            row.model_copy(update={"period": period})
            for row in region.constraints
            for period in (within(row.period, parts) if row.period else [None])
        ]
        lta = [border.model_copy(update={"capacity": spread(border.capacity)}) for border in region.lta]
        regions.append(region.model_copy(update={"constraints": rows, "lta": lta}))
    ways = ("capacity_forward", "capacity_backward")
    links = [
        link.model_copy(update={way: spread(getattr(link, way)) for way in ways}) for link in network.links
    ]
    return Network(regions=regions, links=links)


def _each(values: list[float], parts: int) -> list[float]:
    return [value for value in values for _ in range(parts)]
