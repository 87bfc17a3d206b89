"""What each participant carries between zones for a day, by its accepted price-difference bids."""

import numpy as np

from fmc_coordinator.auction.service import DayAhead
from fmc_lib.positions import Sale, added_up, carried
from fmc_lib.service import Caller, Party
from fmc_lib.service.positions import auctions_of_day, day_ahead_of
from fmc_schemas.positions import Positions


class BidPositions:
    def __init__(self, party: Party, day_ahead: DayAhead) -> None:
        self._auctions, self._day_ahead = party.auctions, day_ahead
        self._operator = Caller("operator", party.settings.name)

    def of_day(self, auction_id: str, participant: str | None = None) -> Positions:
        day, sales = day_ahead_of(self._auctions, auction_id), list[Sale]()
        in_period = np.eye(self._auctions.definition(day).periods)
        for published in auctions_of_day(self._auctions, day, "published"):
            accepted = self._day_ahead.bid_schedule(published, self._operator).accepted
            for bid in self._day_ahead.bids.read(published, self._operator):
                megawatts = accepted.get(bid.id, 0.0) * in_period[bid.period - 1]
                sales += carried(
                    bid.participant, bid.from_zone, bid.to_zone, "price-difference bids", megawatts
                )
        return added_up(sales, participant)
