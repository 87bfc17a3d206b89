"""Futures: the books, the positions, and each trading day's settlement."""

import sqlalchemy as sa

from fmc_px._metadata import metadata

# Only those that have had an order or a price. One that has closed stays "open" until it cascades or settles.
contracts = sa.Table(
    "futures_contracts",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("last_price", sa.Double),
    sa.Column("settlement_price", sa.Double),
    sa.Column("final_price", sa.Double),
)

orders = sa.Table(
    "futures_orders",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("contract", sa.Text, nullable=False),
    sa.Column("side", sa.Text, nullable=False),
    sa.Column("price", sa.Double, nullable=False),
    sa.Column("content", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("unfilled", sa.Double, nullable=False),
    sa.Column("shown", sa.Double, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Index("futures_orders_by_book", "status", "contract"),
    sa.Index("futures_orders_by_participant", "participant", "status"),
)

trades = sa.Table(
    "futures_trades",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("contract", sa.Text, nullable=False, index=True),
    sa.Column("at", sa.Text, nullable=False),
    sa.Column("sale", sa.Integer, nullable=False, index=True),
    sa.Column("purchase", sa.Integer, nullable=False, index=True),
    sa.Column("quantity", sa.Double, nullable=False),
    sa.Column("price", sa.Double, nullable=False),
)

# `tenths` of a MW are bought. `basis` is the EUR that they stand at: their cost, and every margin since.
positions = sa.Table(
    "futures_positions",
    metadata,
    sa.Column("contract", sa.Text, primary_key=True),
    sa.Column("participant", sa.Text, primary_key=True),
    sa.Column("tenths", sa.BigInteger, nullable=False),
    sa.Column("basis", sa.Text, nullable=False),
)

days = sa.Table(
    "futures_days",
    metadata,
    sa.Column("day", sa.Date, primary_key=True),
    sa.Column("last_trade", sa.Integer, nullable=False),
    sa.Column("report", sa.Text, nullable=False),
)

# For each quarter-hour, by Unix time.
given_prices = sa.Table(
    "futures_given_prices",
    metadata,
    sa.Column("zone", sa.Text, primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True),
    sa.Column("price", sa.Double, nullable=False),
)
