"""An exchange and the coordinator work a transfer out from different figures, and must book the same."""

from decimal import Decimal

from markets import sell

from fmc_lib.ledger import COUPLING, Trades, balances, energy_entries, energy_trades, exact, transfer_entry
from fmc_schemas import Accepted, Auction, Book


def test_float_error_in_a_position_does_not_tip_a_half_cent():
    sold, prices = {"a": 0.1, "b": 0.2, "c": 0.6}, [10.2]
    position = 0.8999999999999999  # as 0.6 + 0.3 gives it
    book = Book.model_validate({"curve_orders": [sell(name, mw, 1) for name, mw in sold.items()]})
    auction = Auction(delivery_day="2026-03-02", mtu_minutes=15, periods=1, zones=[{"id": "A"}])
    trades = energy_trades(auction, "A", book, Accepted(curve_orders=sold), prices)
    at_exchange = energy_entries("A", "px", trades, ("exchange", "px"))
    net = Trades([(0, 900)])
    net.add(("exchange", "px"), "A", 1, exact(position), prices[0])
    at_coordinator = transfer_entry("A", "px", net)
    # 0.9 MW for a quarter-hour at 10.20 EUR/MWh is 2.295 EUR.
    assert balances(at_exchange)[COUPLING] == balances(at_coordinator)[COUPLING] == Decimal("-2.30")
