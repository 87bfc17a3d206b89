"""Spreads what holds for an hour over its shorter periods. Quantities are MW, so they stay as they are."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from fmc_schemas.base import Message
from fmc_schemas.faults import InvalidInput
from fmc_schemas.network import Limit, Link, LongTermAllocation, Network
from fmc_schemas.orders import Book, CurveOrder, PriceDifferenceBid

M = TypeVar("M", bound=Message)

# The fields that hold one number, or one for each period.
_SERIES: dict[type[Message], tuple[str, ...]] = {
    LongTermAllocation: ("capacity",),
    Link: ("capacity_forward", "capacity_backward", "tariff"),
    Limit: ("min", "max", "ramp_up", "ramp_down"),
}


def parts_of(coarse: int, fine: int) -> int:
    if fine > coarse:
        raise InvalidInput(f"periods of {coarse} minutes cannot be made {fine} minutes long, only shorter")
    return coarse // fine


def within(period: int, parts: int) -> range:
    return range((period - 1) * parts + 1, period * parts + 1)


def finer_book(book: Book, parts: int, whole: Collection[str] = ()) -> Book:
    """A longer order keeps its one level, as do those named in `whole`. Any other falls into its parts."""
    if parts == 1:
        return book

    def spread(order: CurveOrder) -> list[CurveOrder]:
        periods = within(order.period, parts)
        if order.periods > 1 or order.id in whole:
            return [replace(order, period=periods[0], periods=order.periods * parts)]
        return [replace(order, id=f"{order.id}/{n}", period=period) for n, period in enumerate(periods, 1)]

    curves = [part for order in book.curve_orders for part in spread(order)]
    blocks = [
        block.model_copy(
            update={
                "first_period": within(block.first_period, parts)[0],
                "quantities": _each(block.quantities, parts),
            }
        )
        for block in book.block_orders
    ]
    complex_orders = [
        order.model_copy(
            update={
                "steps": [
                    step.model_copy(update={"period": period})
                    for step in order.steps
                    for period in within(step.period, parts)
                ],
                "min_volume": _each(least, parts) if isinstance(least := order.min_volume, list) else least,
            }
        )
        for order in book.complex_orders
    ]
    return Book(curve_orders=curves, block_orders=blocks, complex_orders=complex_orders)


def finer_bids(bids: Sequence[PriceDifferenceBid], parts: int) -> list[PriceDifferenceBid]:
    return [
        bid.model_copy(update={"id": f"{bid.id}/{n}", "period": period}) if parts > 1 else bid
        for bid in bids
        for n, period in enumerate(within(bid.period, parts), 1)
    ]


def finer_network(network: Network, parts: int) -> Network:
    """A ramp keeps its MW an hour, so each shorter period gets its share."""

    def slower(limit: Limit) -> Limit:
        ramps = {name: ramp for name in ("ramp_up", "ramp_down") if (ramp := getattr(limit, name))}
        return limit.model_copy(
            update={
                name: [mw / parts for mw in ramp] if isinstance(ramp, list) else ramp / parts
                for name, ramp in ramps.items()
            }
        )

    network, regions = with_series(network, lambda values: _each(values, parts)), []
    for region in network.regions:
        rows = [
            row.model_copy(update={"period": period})
            for row in region.constraints
            for period in (within(row.period, parts) if row.period else [None])
        ]
        regions.append(region.model_copy(update={"constraints": rows}))
    return network.model_copy(update={"regions": regions, "limits": list(map(slower, network.limits))})


def with_series(network: Network, change: Callable[[list[float]], list[float]]) -> Network:
    """With that change to each list that has a value for every period."""

    def changed(holders: list[M]) -> list[M]:
        return [own.model_copy(update={name: change(v) for name, v in _series(own)}) for own in holders]

    regions = [region.model_copy(update={"lta": changed(region.lta)}) for region in network.regions]
    return Network(regions=regions, links=changed(network.links), limits=changed(network.limits))


def varies_by_period(network: Network) -> bool:
    holders = [*network.links, *network.limits, *(own for region in network.regions for own in region.lta)]
    return any(any(_series(holder)) for holder in holders) or any(
        row.period for region in network.regions for row in region.constraints
    )


def _series(holder: Message) -> Iterator[tuple[str, list[float]]]:
    return ((name, own) for name in _SERIES[type(holder)] if isinstance(own := getattr(holder, name), list))


def _each(values: list[float], parts: int) -> list[float]:
    return [value for value in values for _ in range(parts)]
