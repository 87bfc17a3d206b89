"""M5: books the money that passes between the exchanges, the bidders and the TSOs."""

from fmc_coordinator.auction.service import DayAhead
from fmc_coordinator.settlement import coupling_ledger
from fmc_lib.ledger.duty import Unsettled
from fmc_lib.service import Caller, Party, subject


class Accounts:
    def __init__(self, party: Party, day_ahead: DayAhead) -> None:
        self._settings, self._auctions, self._ledger = party.settings, party.auctions, party.ledger
        self._day_ahead = day_ahead
        party.duties.append(Unsettled(party.database, ["published"], self.settle).duty(party.stopping))

    def settle(self, auction_id: str) -> None:
        if self._ledger.inherited(subject(auction_id)):
            return
        auction, everyone = self._auctions.definition(auction_id), Caller("operator", self._settings.name)
        exchanges = self._day_ahead.exchange_names(auction)
        bids, accepted = (
            self._day_ahead.bids.read(auction_id, everyone),
            self._day_ahead.bid_schedule(auction_id, everyone).accepted,
        )
        self._ledger.settle(
            subject(auction_id),
            coupling_ledger(auction, self._day_ahead.result(auction_id), exchanges, bids, accepted),
        )
