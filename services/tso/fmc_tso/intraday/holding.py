"""A day's capacity has one holder at a time."""

import sqlalchemy as sa

from fmc_lib.errors import Conflict
from fmc_lib.storage import auctions, serialise
from fmc_schemas import Auction
from fmc_tso.intraday.tables import stages


def hold_stage(connection: sa.Connection, day: str) -> None:
    """The stage cannot end during this transaction. It comes before any other lock."""
    serialise(connection, f"intraday {day}")


def require_capacity(connection: sa.Connection, auction_id: str, auction: Auction) -> None:
    """An intraday auction becomes firm within its stage or never, as others have its capacity afterwards."""
    if auction.intraday is None:
        return
    hold_stage(connection, day := auction.intraday.day_ahead)
    holder = connection.scalar(sa.select(stages.c.holder).where(stages.c.day == day))
    state = connection.scalar(sa.select(auctions.c.state).where(auctions.c.id == auction_id))
    if holder != auction_id and state != "firm":
        raise Conflict(f"auction {auction_id!r} does not hold the day's capacity, so it cannot become firm")
