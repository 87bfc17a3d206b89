"""The decisions that the TSOs have promised. From the moment that one is here, it is firm."""

import sqlalchemy as sa

from fmc_coordinator._metadata import metadata
from fmc_lib.storage import auctions

joint_decisions = sa.Table(
    "joint_decisions",
    metadata,
    sa.Column("day", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.Text, nullable=False),
)
