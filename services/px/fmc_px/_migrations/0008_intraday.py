"""Continuous orders and their fills."""

import sqlalchemy as sa
from alembic import op

revision = "px_0008"
down_revision = "px_0007"


def upgrade() -> None:
    op.create_table(
        "intraday_days",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("batch", sa.BigInteger, nullable=False),
        sa.Column("report", sa.BigInteger, nullable=False),
        sa.Column("closed", sa.Boolean, nullable=False),
    )
    op.create_table(
        "intraday_orders",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("alias", sa.Text, primary_key=True),
        sa.Column("participant", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("terms", sa.Text, nullable=False),
        sa.Column("batch", sa.BigInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("tenths_filled", sa.BigInteger, nullable=False),
        sa.Column("reason", sa.Text),
        sa.UniqueConstraint("auction", "participant", "id", name="one_intraday_order_per_id"),
    )
    op.create_index("intraday_orders_by_status", "intraday_orders", ["auction", "status", "participant"])
    op.create_table(
        "intraday_fills",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("trade", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("side", sa.Text, primary_key=True),
        sa.Column("at", sa.Text, nullable=False),
        sa.Column("order", sa.Text, nullable=False),
        sa.Column("participant", sa.Text, nullable=False),
        sa.Column("zone", sa.Text, nullable=False),
        sa.Column("period", sa.Integer, nullable=False),
        sa.Column("periods", sa.Integer, nullable=False),
        sa.Column("quantity", sa.Double, nullable=False),
        sa.Column("price", sa.Double, nullable=False),
    )
    op.create_index("intraday_fills_by_order", "intraday_fills", ["auction", "participant", "order"])
