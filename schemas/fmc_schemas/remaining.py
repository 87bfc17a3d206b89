"""What the firm schedules of a day leave, and who holds it.

After the day-ahead auction, a day runs in numbered stages. In each, the capacity belongs either to one
intraday auction or to continuous trading, whose positions count from the stage's beginning.
"""

from pydantic import Field

from fmc_schemas.base import ABSENT, Count, Id, Message
from fmc_schemas.network import Network


class StageSchedules(Message):
    """What continuous trading has added since its stage began, with one way to route it."""

    trades: Count = Field(description="How many of the day's trades these hold, counted over all stages")
    net_positions: dict[str, list[float]]
    link_flows: dict[str, list[float]]


class StageOpening(Message):
    closing: StageSchedules | None = Field(
        default=None, exclude_if=ABSENT, description="Of the stage before, if continuous trading held it"
    )
    auction: Id | None = Field(default=None, exclude_if=ABSENT, description="Absent: continuous trading")


class StageStatus(Message):
    stage: int = Field(description="0 until the coordinator opens the first")
    auction: str | None = Field(default=None, exclude_if=ABSENT)
    trades: int = Field(description="How many of the day's trades have been checked")
    changes_waiting: bool = Field(description="The operator's changes, which begin with the next stage")


class Remaining(StageStatus):
    network: Network
