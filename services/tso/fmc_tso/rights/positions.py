"""What each participant carries between zones for a day, by its nominations."""

import numpy as np

from fmc_lib.positions import Sale, added_up, carried
from fmc_lib.service import Party
from fmc_lib.service.positions import day_ahead_of
from fmc_schemas.positions import Positions
from fmc_tso.rights.service import Rights


class NominatedPositions:
    """Only the TSO that keeps the rights has any, so none is counted twice."""

    def __init__(self, party: Party, rights: Rights) -> None:
        self._auctions, self._office = party.auctions, rights.office

    def of_day(self, auction_id: str, participant: str | None = None) -> Positions:
        day, sales = day_ahead_of(self._auctions, auction_id), list[Sale]()
        in_period = np.eye(self._auctions.definition(day).periods)
        for right in self._office.rights(day):
            megawatts = right.nominated * in_period[right.period - 1]
            sales += carried(right.participant, right.from_zone, right.to_zone, "nominations", megawatts)
        return added_up(sales, participant)
