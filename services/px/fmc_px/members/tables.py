"""The exchange's members."""

import sqlalchemy as sa

from fmc_px._metadata import metadata

members = sa.Table("members", metadata, sa.Column("participant", sa.Text, primary_key=True))

suspensions = sa.Table(
    "suspensions",
    metadata,
    sa.Column("participant", sa.Text, primary_key=True),
    sa.Column("reason", sa.Text, nullable=False),
)
