"""S1 and S2: the domain that is expected for a year, a month, or the day after tomorrow."""

import re
from contextlib import suppress
from datetime import date

from fmc_lib.domain import missing_periods
from fmc_lib.errors import Invalid
from fmc_lib.storage import Database
from fmc_schemas import Auction, Case
from fmc_schemas.auction import FIRST_YEAR, LAST_YEAR, TIME_ZONE, periods_in_day
from fmc_schemas.capacity import Calculation, Horizon, Version
from fmc_schemas.parsing import validated
from fmc_tso.capacity import calculate
from fmc_tso.capacity._publications import Publications
from fmc_tso.capacity.grid_store import GridStore

_SPELLINGS = {"year": "YYYY", "month": "YYYY-MM", "d-2": "YYYY-MM-DD"}


def first_day(horizon: Horizon, delivery: str) -> date:
    if re.fullmatch(re.sub("[YMD]", "[0-9]", _SPELLINGS[horizon]), delivery):
        with suppress(ValueError):
            day = date.fromisoformat((delivery + "-01-01")[:10])
            if FIRST_YEAR <= day.year <= LAST_YEAR:
                return day
    raise Invalid(
        [f"the delivery of a {horizon} forecast is written {_SPELLINGS[horizon]}, not {delivery!r}"]
    )


class Forecasts:
    """A forecast is a case without orders. For a year or a month, its periods are scenarios."""

    def __init__(self, database: Database, grids: GridStore) -> None:
        self._database, self._grids = database, grids
        self.published = Publications(database, "forecast")

    def publish(
        self,
        horizon: Horizon,
        delivery: str,
        case: Case,
        notes: list[str] | None = None,
        only_first: bool = False,
    ) -> Version:
        first_day(horizon, delivery)
        if not case.delivery_day.isoformat().startswith(delivery):
            raise Invalid([f"delivery_day: {case.delivery_day} is not in {delivery}"])
        if case.books or case.price_difference_bids:
            raise Invalid(["a forecast is public, so it must hold no books and no bids"])
        for region, periods in missing_periods(case.network, case.periods).items():
            raise Invalid([f"region {region!r} has no rows for period {', '.join(map(str, periods))}"])
        with self._database.writing() as connection:
            return self.published.add(
                connection, f"{horizon}/{delivery}", case, notes or [], only_first=only_first
            )

    def calculate(
        self,
        horizon: Horizon,
        delivery: str,
        calculation: Calculation,
        owners: dict[str, str] | None = None,
        only_first: bool = False,
    ) -> Version:
        case, notes = self._calculated(horizon, first_day(horizon, delivery), calculation, owners or {})
        return self.publish(horizon, delivery, case, notes, only_first)

    def rehearse(self, horizon: Horizon, calculation: Calculation, day: date) -> None:
        """Refuses what `calculate` would, and publishes nothing."""
        self._calculated(horizon, day, calculation, {})

    def _calculated(
        self, horizon: Horizon, day: date, calculation: Calculation, owners: dict[str, str]
    ) -> tuple[Case, list[str]]:
        scenarios = max((period for own in calculation.grids.values() for period in own), default=1)
        periods = periods_in_day(day, TIME_ZONE, 60) if horizon == "d-2" else scenarios
        terms = {"delivery_day": day, "mtu_minutes": 60, "periods": periods}
        starts = validated(Auction, terms | {"zones": [{"id": "any"}]}).period_starts()
        grids = self._grids.models(self._grids.digests(calculation, periods), owners)
        capacity = calculate(grids, starts, calculation.rules)
        if capacity.missing:
            raise Invalid([f"grids: period {', '.join(map(str, capacity.missing))} has no grid"])
        parts = {"format": "fmc-case/1", "zones": capacity.zones, "network": capacity.network}
        return validated(Case, terms | parts), capacity.notes
