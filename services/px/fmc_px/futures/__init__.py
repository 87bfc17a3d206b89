"""Futures at an exchange (M1, M2, M6, U3). Read `_contracts` for what is listed, and `tables`; then `_book`
for trading, `_prices` for the day-ahead prices behind a final price, `_margins` for the daily settlement, and
last `service` and `routes`."""
