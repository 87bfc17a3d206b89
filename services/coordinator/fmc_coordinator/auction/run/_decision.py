"""The coordinator's own entry in its audit log. With the messages of its attempt, it repeats the clearing."""

from pydantic import BaseModel, Field

from fmc_lib.clearing import BookId
from fmc_lib.clearing.search import Course
from fmc_schemas import Auction, BidSchedule, Network, PriceDifferenceBid, PublicResult
from fmc_schemas.money import FirmResult
from fmc_schemas.operations import RunLimits
from fmc_schemas.result import Seconds

DECISION = "decision"


class Decision(BaseModel):
    format: str = "fmc-decision/1"
    auction: Auction
    limits: RunLimits
    admitted_bids: list[PriceDifferenceBid]
    course: Course
    search: int = Field(1, description="Another search would ask other questions than the log answers")
    exchanges: dict[str, str] = Field(default_factory=dict, description="Each peer's name in results")
    absent: list[BookId] | None = Field(None, description="By default, those of the decoupled zones")
    result: PublicResult
    bid_schedule: BidSchedule


def firm_result(result: PublicResult, merged: Network | None) -> FirmResult:
    """For the TSOs. Of a day's many rows, settlement needs those that bind, and whether any names a TSO."""
    # Without its timings, the message is the same however the services are deployed.
    result = result.model_copy(update={"iterations": [], "seconds": Seconds(first_valid=0, total=0)})
    if merged is None:
        return FirmResult(result=result)
    regions = []
    for region in merged.regions:
        shadows = result.regions[region.id].shadow_prices
        binding = {(shadow.id, period) for shadow in shadows for period in (shadow.period, None)}
        named = next((row for row in region.constraints if row.tso), None)
        rows = [row for row in region.constraints if (row.id, row.period) in binding or row is named]
        regions.append(region.model_copy(update={"constraints": rows}))
    return FirmResult(result=result, network=merged.model_copy(update={"regions": regions}))
