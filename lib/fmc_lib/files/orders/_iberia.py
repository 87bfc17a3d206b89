"""OMIE's curves name the zone MI while Spain and Portugal have one price, and ES and PT while they split."""

from collections import Counter
from collections.abc import Mapping, Sequence

from fmc_lib.files.orders._assembly import OrderFile
from fmc_lib.files.orders._echo import offers, periods_of, spans
from fmc_schemas import Book
from fmc_schemas.network import Link, Network


def move_to_spain(files: Sequence[OrderFile]) -> None:
    """If any period is split. A day without one stays in the single zone MI."""
    if any(found.omie and found.books.keys() & {"ES", "PT"} for found in files):
        for found in files:
            if found.omie and (joint := found.books.pop("MI", None)):
                own = found.books.get("ES", Book()).curve_orders
                found.books["ES"] = Book(curve_orders=[*joint.curve_orders, *own])


def with_border(
    network: Network, books: Mapping[str, Book], files: Sequence[OrderFile], periods: int, notes: list[str]
) -> Network:
    """The curves of a split period hold the exchange as orders, so the border must carry no more."""
    spanish, portuguese = (
        periods_of(order for found in files if found.omie for order in found.books.get(zone, Book()).orders())
        for zone in ("ES", "PT")
    )
    joint = spanish - portuguese
    if any({link.from_zone, link.to_zone} == {"ES", "PT"} for link in network.links) or network.regions:
        if portuguese:
            notes.append(
                f"OMIE's curves already hold the flow ES-PT in periods {spans(portuguese)}, where the "
                "case's border should be 0 MW; it was not changed"
            )
        return network
    if not joint:
        return network
    offered = Counter[int]()
    for period, _, megawatts in (offer for order in books["ES"].orders() for offer in offers(order)):
        offered[period] += int(megawatts) + 1
    capacity = [float(offered[period] * (period in joint)) for period in range(1, periods + 1)]
    notes.append(
        f"the orders of MI are in ES; the link ES-PT is open in periods {spans(joint)}, and else 0 MW"
    )
    terms = {
        "id": "ES-PT",
        "from": "ES",
        "to": "PT",
        "capacity_forward": capacity,
        "capacity_backward": capacity,
    }
    return network.model_copy(update={"links": [*network.links, Link.model_validate(terms)]})
