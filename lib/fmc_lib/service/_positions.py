"""Each participant's position for a day, over all the markets that a party holds."""

from collections.abc import Callable, Iterable

from fmc_lib.positions import Sale, added_up
from fmc_lib.service._auctions import Auctions
from fmc_schemas.positions import Positions


class ParticipantPositions:
    def __init__(self, auctions: Auctions) -> None:
        self._auctions = auctions
        # Each market gives its sales of a day. It need give only those of the participant, if one is named.
        self.markets: list[Callable[[str, str | None], Iterable[Sale]]] = []

    def of_day(self, auction_id: str, participant: str | None = None) -> Positions:
        day = self._auctions.day_of(auction_id)
        return added_up((sale for sales in self.markets for sale in sales(day, participant)), participant)
