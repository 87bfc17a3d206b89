"""The decisions that the TSOs have promised. From the moment that one is here, it is firm."""

import sqlalchemy as sa

from fmc_coordinator._metadata import metadata
from fmc_lib.storage import auctions

# `untold` is JSON: each TSO that has not heard yet, and whether it has a part in it.
joint_decisions = sa.Table(
    "joint_decisions",
    metadata,
    sa.Column("day", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.Text, nullable=False),
    sa.Column("untold", sa.Text, index=True),
)
