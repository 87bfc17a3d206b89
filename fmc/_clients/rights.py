"""Transmission rights, at the TSO."""

from collections.abc import Sequence
from datetime import datetime

from fmc._clients.base import Client, query
from fmc_lib.connection import route
from fmc_schemas.operations import (
    Cancelled,
    Receipt,
)
from fmc_schemas.rights import (
    Holding,
    Holdings,
    LongTermUse,
    Nomination,
    Nominations,
    RightsAuction,
    RightsAuctions,
    RightsBid,
    RightsBids,
    RightsTerms,
    Transfer,
)


class TsoRights(Client):
    def open_rights_auction(
        self, name: str, terms: RightsTerms, *, closes_at: datetime | None = None
    ) -> None:
        path = route("rights-auctions", name) + query(closes_at=closes_at)
        self._connection.call("PUT", path, RightsAuction, terms)

    def rights_auctions(self) -> RightsAuctions:
        return self._connection.call("GET", route("rights-auctions"), RightsAuctions)

    def bid_for_rights(self, name: str, bids: Sequence[RightsBid]) -> None:
        self._connection.call(
            "POST", route("rights-auctions", name, "bids"), Receipt, RightsBids(bids=list(bids))
        )

    def rights_auction(self, name: str) -> RightsAuction:
        return self._connection.call("GET", route("rights-auctions", name), RightsAuction)

    def rights_bids(self, name: str) -> list[RightsBid]:
        return self._connection.call("GET", route("rights-auctions", name, "bids"), RightsBids).bids

    def cancel_rights_bid(self, name: str, bid_id: str, *, participant: str | None = None) -> int:
        path = route("rights-auctions", name, "bids", bid_id) + query(participant=participant)
        return self._connection.call("DELETE", path, Cancelled).cancelled

    def run_rights_auction(self, name: str) -> RightsAuction:
        return self._connection.call("POST", route("rights-auctions", name, "run"), RightsAuction)

    def holdings(self) -> list[Holding]:
        return self._connection.call("GET", route("rights"), Holdings).holdings

    def transfer_rights(self, transfer: Transfer) -> None:
        self._connection.call("POST", route("rights", "transfers"), Holdings, transfer)

    def nominate(self, auction_id: str, nominations: Sequence[Nomination]) -> None:
        batch = Nominations(nominations=list(nominations))
        self._connection.call("PUT", route("auctions", auction_id, "nominations"), Holdings, batch)

    def close_nominations(self, auction_id: str) -> LongTermUse:
        """Brings the deadline forward to now."""
        return self._connection.call("POST", route("auctions", auction_id, "nomination-closure"), LongTermUse)

    def long_term_use(self, auction_id: str) -> LongTermUse:
        return self._connection.call("GET", route("auctions", auction_id, "long-term-use"), LongTermUse)
