"""A result as one self-contained page."""

from fmc._errors import AuctionFailed
from fmc._verify import require_fit, verify
from fmc_lib.clearing import clear_directly, zone_books
from fmc_lib.clearing.book import ZoneBook, surpluses
from fmc_lib.clearing.search import ClearingFailed
from fmc_lib.pages import result_data, standalone_page
from fmc_schemas import Accepted, Case, Network, Result
from fmc_schemas.welfare import Welfare, ZoneWelfare

# An isolated zone's search stops this near to its bound, or after this long. The page shows the gap.
_ISOLATED_GAP_EUR, _ISOLATED_SECONDS = 1.0, 2.0


def report(case: Case, result: Result) -> bytes:
    require_fit(case, result)
    if faults := verify(case, result):
        raise AuctionFailed("\n".join(["a result that breaks the rules is not shown:", *faults[:20]]))
    books = {zone: book for zone, book in zone_books(case).items() if zone not in result.decoupled_zones}
    welfare = Welfare.of(result, {zone: _zone_welfare(case, result, book) for zone, book in books.items()})
    data = result_data(case, result, case.network) | {"welfare": welfare.model_dump()}
    return standalone_page("result", f"Auction for {case.delivery_day}", data).encode()


def _zone_welfare(case: Case, result: Result, book: ZoneBook) -> ZoneWelfare:
    zone, auction = book.zone.id, case.model_copy(update={"zones": [book.zone]})
    consumers, producers = surpluses(book, result.accepted.get(zone, Accepted()), result.prices[zone])
    try:
        alone = clear_directly(auction, Network(), [], {zone: book}, _ISOLATED_SECONDS, _ISOLATED_GAP_EUR)
    except ClearingFailed as error:
        raise AuctionFailed(f"zone {zone!r} could not be cleared alone: {error}") from None
    return ZoneWelfare(
        consumer_surplus=consumers * case.hours,
        producer_surplus=producers * case.hours,
        isolated_welfare=alone.welfare,
        isolated_welfare_bound=alone.welfare_bound,
    )
