"""What each participant carries between zones for a day, by its nominations, and its bilateral sales."""

from collections.abc import Callable

import numpy as np

from fmc_lib.positions import Sale, added_up, carried
from fmc_lib.service import Party
from fmc_lib.service.positions import day_ahead_of
from fmc_schemas.positions import Positions
from fmc_tso.rights.service import Rights


class NominatedPositions:
    """Only the TSO that keeps the rights has any, so none is counted twice."""

    def __init__(self, party: Party, rights: Rights, bilateral: Callable[[str], list[Sale]]) -> None:
        self._auctions, self._office, self._bilateral = party.auctions, rights.office, bilateral

    def of_day(self, auction_id: str, participant: str | None = None) -> Positions:
        day, sales = day_ahead_of(self._auctions, auction_id), list[Sale]()
        in_period = np.eye(self._auctions.definition(day).periods)
        for right in self._office.rights(day):
            megawatts = right.nominated * in_period[right.period - 1]
            sales += carried(right.participant, right.from_zone, right.to_zone, "nominations", megawatts)
        return added_up(sales + self._bilateral(day), participant)
