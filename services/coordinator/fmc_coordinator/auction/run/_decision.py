"""The coordinator's own entry in its audit log. With the messages of its attempt, it repeats the clearing."""

from pydantic import BaseModel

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
    result: PublicResult
    bid_schedule: BidSchedule
