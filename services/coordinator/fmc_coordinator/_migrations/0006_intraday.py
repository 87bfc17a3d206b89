"""The shared book of continuous trading."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_0006"
down_revision = "coordinator_0005"


def upgrade() -> None:
    op.create_table(
        "intraday_sessions",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("entries", sa.BigInteger, nullable=False),
        sa.Column("latest", sa.Text, nullable=False),
        sa.Column("done", sa.Boolean, nullable=False),
    )
    op.create_index("ix_intraday_sessions_done", "intraday_sessions", ["done"])
    op.create_table(
        "intraday_networks",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("network", sa.Text, nullable=False),
    )
    op.create_table(
        "intraday_resting",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("resting", sa.Text, nullable=False),
    )
    op.create_table(
        "intraday_trades",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("at", sa.Text, nullable=False),
        sa.Column("sell_zone", sa.Text, nullable=False),
        sa.Column("buy_zone", sa.Text, nullable=False),
        sa.Column("seller", sa.Text, nullable=False),
        sa.Column("buyer", sa.Text, nullable=False),
        sa.Column("sale", sa.Text, nullable=False),
        sa.Column("purchase", sa.Text, nullable=False),
        sa.Column("period", sa.Integer, nullable=False),
        sa.Column("periods", sa.Integer, nullable=False),
        sa.Column("quantity", sa.Double, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
    )
    op.create_table(
        "intraday_reports",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("exchange", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("report", sa.Text, nullable=False),
    )
