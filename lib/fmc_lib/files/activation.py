"""The files of redispatch, balancing and imbalance settlement: JSON, tables, and reserve bids."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

from fmc_lib.files._disk import parse_file
from fmc_lib.files._reserve_bids import read_reserve_bids
from fmc_lib.files._source import Source, listed
from fmc_lib.files.records import Records
from fmc_schemas import Auction
from fmc_schemas.balancing import BalancingBid, BalancingBids
from fmc_schemas.faults import shown

M = TypeVar("M", bound=BaseModel)

_NUMBERS = ("quantity", "price", "min_quantity", "megawatts", "position", "metered")


def read_rows(source: Source, listing: type[BaseModel], auction: Auction | None) -> list[Any]:
    """`listing` is the message whose one field holds the rows."""
    ((name, field),) = listing.model_fields.items()
    if source.beginning().startswith("{"):
        return list(getattr(parse_file(listing, source), name))
    return read_table_rows(source, get_args(field.annotation)[0], auction)


def read_table_rows(source: Source, model: type[M], auction: Auction | None) -> list[M]:
    return [row for _, row in Records(source, model, _NUMBERS, ["alone_in_group"]).read(model, auction)]


def read_balancing_bids(source: Source, auction: Auction, provider: str | None = None) -> list[BalancingBid]:
    """A document names its provider by a code, so `provider` goes before that."""
    if source.beginning().startswith("<"):
        return read_reserve_bids(source, auction, provider)
    return read_rows(source, BalancingBids, auction)


def place_faults(
    what: str, rows: Sequence[Any], auction: Auction, zones: set[str], *keys: str
) -> Iterator[str]:
    """Of rows with a zone and a period. Only one may have the same of those and of `keys`."""
    seen: set[tuple[Any, ...]] = set()
    for row in rows:
        last, names = row.period + getattr(row, "periods", 1) - 1, [getattr(row, key) for key in keys]
        if row.zone not in zones:
            fault = f"the zone is none of {listed(sorted(zones))}"
        elif last > auction.periods:
            fault = f"the day's last period is {auction.periods}"
        elif seen & (places := {(*names, row.zone, period) for period in range(row.period, last + 1)}):
            fault = "it is given twice"
        else:
            seen |= places
            continue
        where = ", ".join([*map(shown, names), f"zone {shown(row.zone)}", f"period {row.period}"])
        yield f"{what} for {where}: {fault}"
