"""Participants' positions, of which each party holds a part."""

from collections.abc import Iterable

from fmc._clients.base import Client, query
from fmc_lib.connection import route
from fmc_lib.positions import Sale, added_up
from fmc_schemas.positions import Position, Positions


class HeldPositions(Client):
    def positions(self, auction_id: str, *, participant: str | None = None) -> list[Position]:
        """Over the auction's day, in this party's markets: the caller's own, or all for the operator."""
        path = route("auctions", auction_id, "positions") + query(participant=participant)
        return self._connection.call("GET", path, Positions).positions

    def zone_positions(self, auction_id: str) -> list[Position]:
        """With the token of a TSO that `position_readers` names: everyone's, in that TSO's zones."""
        return self._connection.call(
            "GET", route("auctions", auction_id, "zone-positions"), Positions
        ).positions


def positions(
    auction_id: str, clients: Iterable[HeldPositions], *, participant: str | None = None
) -> list[Position]:
    """What each participant must deliver in each zone on the auction's day: its sales less its purchases.

    Give a client for every party at which it trades. Raises ServiceError if one does not answer.
    """
    # Two clients of one service may see the same position.
    parts = {
        (client._connection.url, own.participant, own.zone): own
        for client in clients
        for own in client.positions(auction_id, participant=participant)
    }
    sales = (Sale(own.participant, own.zone, *part) for own in parts.values() for part in own.markets.items())
    return added_up(sales).positions
