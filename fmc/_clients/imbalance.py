"""Bilateral contracts, meter readings and imbalances. The auction is the day-ahead one."""

from collections.abc import Sequence

from fmc._clients.base import Form, Hints, query
from fmc._clients.redispatch import Activating
from fmc_lib.connection import route
from fmc_schemas.balancing import (
    BilateralPeriod,
    Bilaterals,
    ImbalancePrices,
    ImbalanceSettlement,
    MeterReading,
    MeterReadings,
    Notification,
    Notifications,
    ProductPrice,
    ProductPrices,
    Taken,
)


def _day(auction_id: str, segment: str) -> str:
    return route("auctions", auction_id, "imbalance", segment)


class TsoImbalance(Activating):
    def notify(
        self, auction_id: str, notifications: Sequence[Notification] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        """Bytes are a table."""
        rows = (
            notifications
            if isinstance(notifications, bytes)
            else Notifications(notifications=list(notifications))
        )
        return self._send_rows(route("auctions", auction_id, "bilateral"), rows, hints)

    def bilateral_contracts(
        self, auction_id: str, *, participant: str | None = None
    ) -> list[BilateralPeriod]:
        path = route("auctions", auction_id, "bilateral") + query(participant=participant)
        return self._connection.call("GET", path, Bilaterals).contracts

    def send_readings(
        self, auction_id: str, readings: Sequence[MeterReading] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        """Once the day is settled, they book a correction."""
        rows = readings if isinstance(readings, bytes) else MeterReadings(readings=list(readings))
        return self._send_rows(_day(auction_id, "readings"), rows, hints)

    def report_product_prices(
        self, auction_id: str, prices: Sequence[ProductPrice] | bytes, *, hints: Hints | None = None
    ) -> Taken:
        rows = prices if isinstance(prices, bytes) else ProductPrices(prices=list(prices))
        return self._send_rows(_day(auction_id, "product-prices"), rows, hints)

    def imbalance_prices(self, auction_id: str) -> dict[str, list[float | None]]:
        return self._connection.call("GET", _day(auction_id, "prices"), ImbalancePrices).prices

    def imbalance_prices_file(self, auction_id: str, form: Form, *, table: str | None = None) -> bytes:
        """As XML, `table` names the zone."""
        return self._file(_day(auction_id, "prices"), form, table=table)

    def settle_imbalances(self, auction_id: str) -> ImbalanceSettlement:
        return self._connection.call("POST", _day(auction_id, "settlement"), ImbalanceSettlement)

    def imbalances(self, auction_id: str, *, participant: str | None = None) -> ImbalanceSettlement:
        path = _day(auction_id, "settlement") + query(participant=participant)
        return self._connection.call("GET", path, ImbalanceSettlement)

    def imbalances_file(
        self, auction_id: str, form: Form, *, participant: str | None = None, table: str | None = None
    ) -> bytes:
        return self._file(_day(auction_id, "settlement"), form, participant=participant, table=table)
