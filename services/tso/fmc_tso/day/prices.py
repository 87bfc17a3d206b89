"""A day's prices, as every market of the TSO reads them."""

from collections.abc import Collection

from fmc_lib.imbalance import imbalance_price
from fmc_lib.service import Auctions
from fmc_lib.storage import Database
from fmc_tso.activation.figures import read_figures
from fmc_tso.day.schedules import FirmSchedules
from fmc_tso.schedules.results import Results

Prices = dict[str, list[float | None]]  # By zone and period. One that is not known is None.


class DayPrices:
    def __init__(self, database: Database, known: Auctions, results: Results, firm: FirmSchedules) -> None:
        self._database, self._auctions, self._results, self._firm = database, known, results, firm

    def day_ahead(self, day: str) -> Prices:
        auction, held = self._auctions.day_ahead(day), self._results.held(day)
        return held.result.prices if held else {zone.id: [None] * auction.periods for zone in auction.zones}

    def imbalance(self, day: str, zones: Collection[str]) -> Prices:
        day_ahead = self.day_ahead(day)
        prices: Prices = {zone: [None] * len(day_ahead[zone]) for zone in zones}
        with self._database.reading() as connection:
            figures = read_figures(connection, day, "product price")
        others: dict[tuple[str, str, int], list[float]] = {}
        for ((zone, direction, _), period), price in figures.items():
            others.setdefault((zone, direction, period), []).append(price)
        reporting = {zone for zone, _, _ in others}
        for balanced in self._firm.balanced_periods(day):
            for zone in prices.keys() & balanced.prices.keys():
                up, down = (others.get((zone, way, balanced.period), []) for way in ("up", "down"))
                fallback, need = day_ahead[zone][balanced.period - 1], balanced.needs.get(zone, 0.0)
                found = imbalance_price(
                    need, balanced.prices[zone], fallback, (up, down) if zone in reporting else None
                )
                prices[zone][balanced.period - 1] = fallback if found is None else found
        return prices
