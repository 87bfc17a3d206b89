"""A result as one self-contained page."""

from dataclasses import asdict

from fmc._errors import AuctionFailed
from fmc._verify import require_fit, verify
from fmc_lib.clearing import book_welfare, zone_books
from fmc_lib.clearing.search import ClearingFailed
from fmc_lib.files.prices import PublishedPrices, compare
from fmc_lib.pages import result_data, standalone_page
from fmc_schemas import Accepted, Case, Result
from fmc_schemas.welfare import Welfare, by_zone, tariffs_paid


def report(case: Case, result: Result, published: PublishedPrices | None = None, **sections: object) -> bytes:
    """The demo adds the `sections` grid and timeline."""
    require_fit(case, result)
    if faults := verify(case, result):
        raise AuctionFailed("\n".join(["a result that breaks the rules is not shown:", *faults[:20]]))
    try:
        zones = by_zone(
            (zone, book_welfare(case, book, result.accepted.get(zone, Accepted()), result.prices[zone]))
            for (zone, exchange), book in zone_books(case).items()
            if zone not in result.decoupled_zones and exchange not in result.decoupled_exchanges
        )
    except ClearingFailed as error:
        raise AuctionFailed(f"a zone could not be cleared alone: {error}") from None
    welfare = Welfare.of(result, zones, tariffs_paid(case, case.network, result))
    data = result_data(case, result, case.network) | {"welfare": welfare.model_dump()} | sections
    if published:
        data["published"] = asdict(compare(case, result, published))
    return standalone_page("result", f"Auction for {case.delivery_day}", data).encode()
