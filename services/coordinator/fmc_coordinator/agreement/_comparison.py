"""How a party's own copy of an outcome differs from the published result."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fmc_lib.clearing import BookId
from fmc_schemas import PriceDifferenceBid, PublicResult, Schedules
from fmc_schemas.agreement import HeldZone

_MW = 1e-3  # The exchange adds up its orders afresh.


def at_a_tso(result: PublicResult, schedules: Schedules, held: PublicResult | None) -> Iterator[str]:
    if (schedules.net_positions, schedules.link_flows) != (result.net_positions, result.link_flows):
        yield "it holds other schedules"
    if held and held.prices != result.prices:
        yield "it holds other prices"


def at_an_exchange(
    result: PublicResult,
    books: Sequence[BookId],
    zones: Mapping[str, HeldZone],
    transfers: Sequence[tuple[PriceDifferenceBid, float]] | None,
) -> Iterator[str]:
    """`transfers` are the accepted bids with their MW, if these are known."""
    for book in books:
        if (held := zones.get(book.zone)) is None:
            yield f"it holds nothing for zone {book.zone!r}"
            continue
        if held.prices != result.prices[book.zone]:
            yield f"it holds other prices for zone {book.zone!r}"
        sales = result.exchange_positions.get(book.zone, {}).get(book.exchange)
        if sales is None and transfers is not None:
            sales = list(result.net_positions[book.zone])
            for bid, megawatts in transfers:
                sales[bid.period - 1] += megawatts * (
                    (bid.to_zone == book.zone) - (bid.from_zone == book.zone)
                )
        if sales and not (
            len(sales) == len(held.net_sales) and np.allclose(sales, held.net_sales, 1e-9, _MW)
        ):
            yield f"its schedules in zone {book.zone!r} add up to other net sales"
