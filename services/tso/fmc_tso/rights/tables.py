"""Auctions of rights, their bids, the register, and the days whose nominations have closed."""

import sqlalchemy as sa

from fmc_tso._metadata import metadata

rights_auctions = sa.Table(
    "rights_auctions",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("published", sa.Text, nullable=False),
    sa.Column("due_at", sa.Double, index=True),  # Its closing time, until it has run.
)

rights_bids = sa.Table(
    "rights_bids",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey("rights_auctions.id"), primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("bid", sa.Text, nullable=False),
    sa.Column("accepted", sa.Double),
)

movements = sa.Table(
    "movements",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("cause", sa.Text, nullable=False, index=True),
    sa.Column("holder", sa.Text, nullable=False, index=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("sink", sa.Text, nullable=False),
    sa.Column("product", sa.Text, nullable=False),
    sa.Column("use", sa.Text, nullable=False),
    sa.Column("begins", sa.BigInteger, nullable=False),
    sa.Column("ends", sa.BigInteger, nullable=False, index=True),
    sa.Column("megawatts", sa.Double, nullable=False),
)

nomination_closures = sa.Table(
    "nomination_closures",
    metadata,
    sa.Column("auction", sa.Text, primary_key=True),
)
