"""M5: books what each participant receives for its schedule."""

from fmc_lib.jobs import Jobs
from fmc_lib.ledger import energy_entries, energy_trades
from fmc_lib.ledger.store import Ledger
from fmc_lib.service import Auctions, Caller, subject
from fmc_px.auction.service import DayAhead


class Accounts:
    def __init__(
        self, name: str, auctions: Auctions, ledger: Ledger, day_ahead: DayAhead, jobs: Jobs
    ) -> None:
        self._name, self._auctions, self._ledger, self._day_ahead = name, auctions, ledger, day_ahead
        jobs.add(ledger.settling_auctions(["firm", "decoupled"], self.settle))

    def settle(self, auction_id: str) -> None:
        if self._ledger.inherited(subject(auction_id)):
            return
        auction, name, lines = self._auctions.definition(auction_id), self._name, []
        everyone = Caller("operator", name)
        for zone in self._day_ahead.books.zones(auction_id):
            schedule = self._day_ahead.whole_schedule(auction_id, zone)
            book = self._day_ahead.books.orders(auction_id, zone.id, everyone)
            trades = energy_trades(auction, zone.id, book, schedule.accepted, schedule.prices)
            lines += energy_entries(zone.id, name, trades, ("exchange", name))
        self._ledger.settle(subject(auction_id), lines)
