"""A file of continuous trading's events, one JSON object a line."""

from collections.abc import Iterator

from pydantic import ValidationError

from fmc_lib.files._source import Source, listed
from fmc_lib.matching import Event, Order
from fmc_schemas import Auction, InvalidInput
from fmc_schemas.base import Id, Message
from fmc_schemas.continuous import ContinuousOrder
from fmc_schemas.faults import refuse, shown
from fmc_schemas.parsing import no_garbage_collection, parse_json, validated

# Each slice of an iceberg is a trade of its own.
MOST_SLICES = 100_000


class _Cancellation(Message):
    cancel: Id


def read_events(source: Source, auction: Auction) -> list[Event]:
    """All of them, or the faults with their lines. An id may come again only after its cancellation."""
    events: list[Event] = []
    line_of: dict[str, int] = {}
    zones = {zone.id: zone.virtual for zone in auction.zones}

    def read(line: str, number: int) -> Event:
        event = _parsed(line)
        if isinstance(event, _Cancellation):
            line_of.pop(event.cancel, None)
            return event.cancel
        if (first := line_of.setdefault(event.id, number)) != number:
            raise InvalidInput(
                f"duplicate id {shown(event.id)}: line {first} has it, and it is not cancelled"
            )
        if fault := _misfit(event, zones, auction.periods):
            raise InvalidInput(f"order {shown(event.id)}: {fault}")
        terms = event.price, event.quantity, event.restriction, event.peak
        return Order(event.id, event.zone, event.side, event.period, event.periods, *terms)

    def faults() -> Iterator[str]:
        for number, line in enumerate(source.text().split("\n"), 1):
            # Files that were joined keep their byte-order marks.
            if line := line.lstrip("\ufeff").rstrip():
                try:
                    events.append(read(line, number))
                except InvalidInput as error:
                    for problem in error.problems:
                        yield f"{source.name}: line {number}: {problem.removeprefix('line 1, ')}"

    with no_garbage_collection():
        refuse(faults())
    if not events:
        source.note("it holds no events")
    return events


def _parsed(line: str) -> ContinuousOrder | _Cancellation:
    try:
        event = (_Cancellation if '"cancel"' in line else ContinuousOrder).model_validate_json(line)
        # This quick way would pass over a repeated key, for which there are then too few colons.
        if line.count(":") == len(event.model_fields_set):
            return event
    except ValidationError:
        pass
    data = parse_json(line.encode())
    if not isinstance(data, dict):
        raise InvalidInput(f"each line must hold one JSON object, not {shown(data)}")
    return validated(_Cancellation, data) if "cancel" in data else validated(ContinuousOrder, data)


def _misfit(order: ContinuousOrder, virtual: dict[str, bool], periods: int) -> str | None:
    if order.zone not in virtual:
        real = [zone for zone in virtual if not virtual[zone]]
        return f"unknown zone {shown(order.zone)}; the case has {listed(real)}"
    if virtual[order.zone]:
        return f"zone {shown(order.zone)} is virtual, and takes no orders"
    if (last := order.period + order.periods - 1) > periods:
        return f"it ends in period {shown(last)}, but the case's last is {periods}"
    if order.peak is not None and round(order.quantity * 10) > MOST_SLICES * round(order.peak * 10):
        return f"its quantity is more than the limit of {MOST_SLICES:,} times its peak"
    return None
