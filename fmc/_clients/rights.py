"""Transmission rights, at the TSO."""

from collections.abc import Sequence

from fmc._clients.base import Client
from fmc_lib.connection import route
from fmc_schemas.operations import (
    Receipt,
)
from fmc_schemas.rights import (
    Holding,
    Holdings,
    Nomination,
    Nominations,
    RightsAuction,
    RightsBid,
    RightsBids,
    RightsTerms,
    Transfer,
)


class TsoRights(Client):
    def open_rights_auction(self, name: str, terms: RightsTerms) -> None:
        self._connection.call("PUT", route("rights-auctions", name), RightsAuction, terms)

    def bid_for_rights(self, name: str, bids: Sequence[RightsBid]) -> None:
        self._connection.call(
            "POST", route("rights-auctions", name, "bids"), Receipt, RightsBids(bids=list(bids))
        )

    def run_rights_auction(self, name: str) -> RightsAuction:
        return self._connection.call("POST", route("rights-auctions", name, "run"), RightsAuction)

    def holdings(self) -> list[Holding]:
        return self._connection.call("GET", route("rights"), Holdings).holdings

    def transfer_rights(self, transfer: Transfer) -> None:
        self._connection.call("POST", route("rights", "transfers"), Holdings, transfer)

    def nominate(self, auction_id: str, nominations: Sequence[Nomination]) -> None:
        batch = Nominations(nominations=list(nominations))
        self._connection.call("PUT", route("auctions", auction_id, "nominations"), Holdings, batch)
