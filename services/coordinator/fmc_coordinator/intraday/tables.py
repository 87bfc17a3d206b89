"""Each day's session, its resting orders, its trades, and what each exchange is told."""

import sqlalchemy as sa

from fmc_coordinator._metadata import metadata
from fmc_lib.storage import auctions


def _day() -> sa.Column[str]:
    return sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True)


# `latest` is the last entry, as the process may have died before the audit log had it. A day is `done` once
# it is settled and the TSOs have checked all its trades, until its next entry.
sessions = sa.Table(
    "intraday_sessions",
    metadata,
    _day(),
    sa.Column("entries", sa.BigInteger, nullable=False),
    sa.Column("latest", sa.Text, nullable=False),
    sa.Column("done", sa.Boolean, nullable=False, index=True),
)

networks = sa.Table("intraday_networks", metadata, _day(), sa.Column("network", sa.Text, nullable=False))

resting = sa.Table(
    "intraday_resting",
    metadata,
    _day(),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("resting", sa.Text, nullable=False),
)

trades = sa.Table(
    "intraday_trades",
    metadata,
    _day(),
    sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("at", "sell_zone", "buy_zone")),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("seller", "buyer", "sale", "purchase")),
    *(sa.Column(name, sa.Integer, nullable=False) for name in ("period", "periods")),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("quantity", "price")),
)

reports = sa.Table(
    "intraday_reports",
    metadata,
    _day(),
    sa.Column("exchange", sa.Text, primary_key=True),
    sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("report", sa.Text, nullable=False),
)
