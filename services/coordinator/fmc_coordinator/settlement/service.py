"""M5: books the money that passes between the exchanges, the bidders and the TSOs."""

from fmc_coordinator.auction.service import DayAhead
from fmc_coordinator.settlement import coupling_ledger
from fmc_lib.jobs import Jobs
from fmc_lib.ledger.store import Ledger
from fmc_lib.service import Auctions, Caller, subject


class Accounts:
    def __init__(
        self, name: str, auctions: Auctions, ledger: Ledger, day_ahead: DayAhead, jobs: Jobs
    ) -> None:
        self._name, self._auctions, self._ledger, self._day_ahead = name, auctions, ledger, day_ahead
        jobs.add(ledger.settling_auctions(["published"], self.settle))

    def settle(self, auction_id: str) -> None:
        if self._ledger.inherited(subject(auction_id)):
            return
        auction, everyone = self._auctions.definition(auction_id), Caller("operator", self._name)
        exchanges = self._day_ahead.exchange_names(auction)
        bids = self._day_ahead.bids.read(auction_id, everyone)
        accepted = self._day_ahead.bid_schedule(auction_id, everyone).accepted
        self._ledger.settle(
            subject(auction_id),
            coupling_ledger(auction, self._day_ahead.result(auction_id), exchanges, bids, accepted),
        )
