"""Futures."""

import sqlalchemy as sa
from alembic import op

revision = "px_0009"
down_revision = "px_0008"


def upgrade() -> None:
    op.create_table(
        "futures_contracts",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("last_price", sa.Double),
        sa.Column("settlement_price", sa.Double),
        sa.Column("final_price", sa.Double),
    )
    op.create_table(
        "futures_orders",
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
    op.create_table(
        "futures_trades",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("contract", sa.Text, nullable=False, index=True),
        sa.Column("at", sa.Text, nullable=False),
        sa.Column("sale", sa.Integer, nullable=False, index=True),
        sa.Column("purchase", sa.Integer, nullable=False, index=True),
        sa.Column("quantity", sa.Double, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
    )
    op.create_table(
        "futures_positions",
        sa.Column("contract", sa.Text, primary_key=True),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("tenths", sa.BigInteger, nullable=False),
        sa.Column("basis", sa.Text, nullable=False),
    )
    op.create_table(
        "futures_days",
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("last_trade", sa.Integer, nullable=False),
        sa.Column("report", sa.Text, nullable=False),
    )
    op.create_table(
        "futures_given_prices",
        sa.Column("zone", sa.Text, primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        sa.Column("price", sa.Double, nullable=False),
    )
