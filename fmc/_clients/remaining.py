"""What a day's firm schedules leave, at the TSO. The auction is the day-ahead one."""

from fmc._clients.base import Client, Form
from fmc_lib.connection import route
from fmc_schemas import Schedules
from fmc_schemas.continuous import ContinuousPositions
from fmc_schemas.remaining import CapacityChange, CapacityChanges, ChangeStatus, Remaining, StageStatus


def _day(auction_id: str, *segments: str) -> str:
    return route("auctions", auction_id, "intraday", *segments)


class TsoRemaining(Client):
    def remaining(self, auction_id: str) -> Remaining:
        """Net of every firm auction and checked trade."""
        return self._connection.call("GET", _day(auction_id, "remaining"), Remaining)

    def remaining_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        return self._file(_day(auction_id, "remaining"), form, table=table)

    def stage(self, auction_id: str) -> StageStatus:
        return self._connection.call("GET", _day(auction_id, "stage"), StageStatus)

    def change_capacity(self, auction_id: str, change_id: str, change: CapacityChange) -> ChangeStatus:
        """Sent again under the same id, it changes nothing, and tells whether it is in force."""
        return self._connection.call("PUT", _day(auction_id, "changes", change_id), ChangeStatus, change)

    def capacity_changes(self, auction_id: str) -> list[ChangeStatus]:
        return self._connection.call("GET", _day(auction_id, "changes"), CapacityChanges).changes

    def continuous_positions(self, auction_id: str) -> ContinuousPositions:
        return self._connection.call("GET", _day(auction_id, "positions"), ContinuousPositions)

    def whole_schedules(self, auction_id: str) -> Schedules:
        """The day-ahead auction, the firm intraday auctions and the checked trades together."""
        return self._connection.call("GET", _day(auction_id, "schedules"), Schedules)

    def whole_schedules_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        return self._file(_day(auction_id, "schedules"), form, table=table)
