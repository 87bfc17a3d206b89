"""M5: books what each participant receives for its schedule."""

from fmc_lib.ledger import energy_entries, energy_trades
from fmc_lib.ledger.duty import Unsettled
from fmc_lib.service import Caller, Party, subject
from fmc_px.auction.service import DayAhead


class Accounts:
    def __init__(self, party: Party, day_ahead: DayAhead) -> None:
        self._settings, self._auctions, self._ledger = party.settings, party.auctions, party.ledger
        self._day_ahead = day_ahead
        party.duties.append(
            Unsettled(party.database, ["firm", "decoupled"], self.settle).duty(party.stopping)
        )

    def settle(self, auction_id: str) -> None:
        if self._ledger.inherited(subject(auction_id)):
            return
        auction, name, lines = self._auctions.definition(auction_id), self._settings.name, []
        everyone = Caller("operator", name)
        for zone in self._day_ahead.books.zones(auction_id):
            schedule = self._day_ahead.whole_schedule(auction_id, zone)
            book = self._day_ahead.books.orders(auction_id, zone.id, everyone)
            trades = energy_trades(auction, zone.id, book, schedule.accepted, schedule.prices)
            lines += energy_entries(zone.id, name, trades, ("exchange", name))
        self._ledger.settle(subject(auction_id), lines)
