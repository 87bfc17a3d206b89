"""Continuous orders and their fills, and how far each day's exchange with the coordinator has come."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_px._metadata import metadata


def _day() -> sa.Column[str]:
    return sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True)


# The last batch that was made, and the last report that is stored. None follows once it is `closed`.
days = sa.Table(
    "intraday_days",
    metadata,
    _day(),
    sa.Column("batch", sa.BigInteger, nullable=False),
    sa.Column("report", sa.BigInteger, nullable=False),
    sa.Column("closed", sa.Boolean, nullable=False),
)

# `alias` is all that the coordinator learns of whose it is. `terms` is the order as JSON.
orders = sa.Table(
    "intraday_orders",
    metadata,
    _day(),
    sa.Column("alias", sa.Text, primary_key=True),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("terms", sa.Text, nullable=False),
    sa.Column("batch", sa.BigInteger, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("tenths_filled", sa.BigInteger, nullable=False),
    sa.Column("reason", sa.Text),
    sa.UniqueConstraint("auction", "participant", "id", name="one_intraday_order_per_id"),
    sa.Index("intraday_orders_by_status", "auction", "status", "participant"),
)

fills = sa.Table(
    "intraday_fills",
    metadata,
    _day(),
    sa.Column("trade", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("side", sa.Text, primary_key=True),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("at", "order", "participant", "zone")),
    *(sa.Column(name, sa.Integer, nullable=False) for name in ("period", "periods")),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("quantity", "price")),
    sa.Index("intraday_fills_by_order", "auction", "participant", "order"),
)
