"""The coordinator's own entry in its audit log. With the messages of its attempt, it repeats the clearing."""

from pydantic import BaseModel, Field

from fmc_lib.clearing import BookId
from fmc_lib.clearing.search import Course
from fmc_schemas import Auction, BidSchedule, PriceDifferenceBid, PublicResult
from fmc_schemas.operations import RunLimits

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
