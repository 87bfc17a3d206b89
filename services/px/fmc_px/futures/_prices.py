"""A contract's final price: the mean of the published day-ahead prices, and of those given for their gaps."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

import sqlalchemy as sa

from fmc_lib.errors import Conflict, Invalid, NotFound
from fmc_lib.ledger import exact, period_spans, total
from fmc_lib.service import Auctions
from fmc_lib.storage import Database, insert_if_new
from fmc_px.futures._contracts import QUARTER_HOUR, Terms
from fmc_px.futures.tables import given_prices
from fmc_px.prices import DayPrices
from fmc_px.settings import ExchangeSettings
from fmc_schemas.auction import TIME_ZONE
from fmc_schemas.rounding import published_price


class Missing(Exception):
    """The message says which price."""


class FinalPrices:
    def __init__(
        self, settings: ExchangeSettings, database: Database, auctions: Auctions, prices: DayPrices
    ) -> None:
        self._settings, self._database, self._auctions, self._prices = settings, database, auctions, prices

    def time_zone(self) -> str:
        if chosen := self._settings.futures_time_zone or (
            self._settings.timetable and self._settings.timetable.time_zone
        ):
            return chosen
        names = sorted(row.id for row in self._auctions.rows())
        return self._auctions.definition(names[0]).time_zone if names else TIME_ZONE

    def auctions(self) -> dict[date, str]:
        """Of several for one day, the one that is named after it counts, or else the first by its id."""
        found: dict[date, str] = {}
        for name in sorted(row.id for row in self._auctions.rows()):
            if not (auction := self._auctions.definition(name)).intraday and (
                auction.delivery_day not in found or name == auction.delivery_day.isoformat()
            ):
                found[auction.delivery_day] = name
        return found

    def legs(self, zone: str) -> list[tuple[str, int]]:
        """The zones whose prices count, each with its sign."""
        if zone in self._settings.zones:
            return [(zone, 1)]
        zones = [own for name in self.auctions().values() for own in self._auctions.definition(name).zones]
        zones += self._settings.timetable.zones if self._settings.timetable else []
        known = {*self._settings.zones, *(own.id for own in zones if not own.virtual)}
        for source in sorted(known):
            if zone.startswith(f"{source}>") and (sink := zone[len(source) + 1 :]) in known - {source}:
                return [(sink, 1), (source, -1)]
        raise NotFound(
            f"{zone!r} is none of this exchange's zones, and no spread 'A>B' between two of the market's"
        )

    def final(self, terms: Terms) -> Decimal:
        """Raises Missing. The last day is looked at first, as it is the likeliest to lack."""
        sums, auctions = [], self.auctions()
        for zone, sign in self.legs(terms.zone):
            for day, starts in reversed(list(terms.quarter_hours())):
                known = self._of_day(zone, day, starts, auctions)
                if any(start not in known for start in starts):
                    raise Missing(f"the day-ahead prices of zone {zone!r} for {day}")
                sums.append(sign * total(exact(known[start]) for start in starts))
        if not sums:
            raise Missing("hours, of which it has none")
        return total(sums) / (4 * terms.hours)

    def give(self, zone: str, day: date, prices: Sequence[float | None]) -> None:
        """They only fill gaps, and stay even if an auction should publish one later."""
        if zone not in self._settings.zones:
            self.legs(f"{self._settings.zones[0]}>{zone}")
        ((_, starts),) = Terms(zone, "base", day.isoformat(), self.time_zone()).quarter_hours()
        if len(starts) not in (len(prices) * parts for parts in (1, 2, 4)):
            raise Invalid(
                [f"prices: {day} has {len(starts) // 4} hours, which {len(prices)} prices do not fit"]
            )
        each = zip(
            starts, (price for price in prices for _ in range(len(starts) // len(prices))), strict=True
        )
        given = {start: published_price(price) for start, price in each if price is not None}
        known = self._of_day(zone, day, starts, self.auctions())
        if any(known.get(start, price) != price for start, price in given.items()):
            raise Conflict(f"zone {zone!r} already has other prices for {day}; give null for those")
        with self._database.writing() as connection:
            insert_if_new(
                connection,
                given_prices,
                [{"zone": zone, "start": start, "price": price} for start, price in given.items()],
            )

    def _of_day(self, zone: str, day: date, starts: range, auctions: dict[date, str]) -> dict[int, float]:
        """The days beside it count only where the auctions keep another time than the contracts."""
        known: dict[int, float] = {}
        for name in filter(None, (auctions.get(day + timedelta(days=n)) for n in (0, -1, 1))):
            spans = period_spans(self._auctions.definition(name))
            if spans[0][0] < starts.stop and starts.start < spans[-1][1]:
                for span, price in zip(spans, self._prices.day_ahead(name, zone), strict=False):
                    if price is not None:
                        known |= dict.fromkeys(range(*span, QUARTER_HOUR), published_price(price))
        query = sa.select(given_prices.c.start, given_prices.c.price).where(
            given_prices.c.zone == zone, given_prices.c.start.between(starts.start, starts.stop)
        )
        return known | {row.start: row.price for row in self._database.rows(query)}
