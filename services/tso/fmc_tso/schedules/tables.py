"""The schedules and the result of each auction."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_tso._metadata import metadata

# Checked, but provisional until the auction is firm. `turn` counts the auctions as they become so.
schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("delivery_day", sa.Date, nullable=False, index=True),
    sa.Column("schedules", sa.Text, nullable=False),
    sa.Column("turn", sa.Integer),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("result", sa.Text, nullable=False),
)
