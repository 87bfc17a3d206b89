"""A day's present stage, and the changes to its capacity. `day` is the day-ahead auction."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_tso._metadata import metadata


def _day() -> sa.Column[str]:
    return sa.Column("day", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True)


# Stage 0 has no row, and continuous trading no `holder`. Its schedules in this stage are `traded`, and those
# of all earlier stages `traded_before`.
stages = sa.Table(
    "stages",
    metadata,
    _day(),
    sa.Column("stage", sa.Integer, nullable=False),
    sa.Column("holder", sa.Text),
    sa.Column("trades", sa.BigInteger, nullable=False),
    sa.Column("traded", sa.Text),
    sa.Column("traded_before", sa.Text),
)

# Of the present stage. It is large, so it stands apart from the row that changes every few seconds.
stage_networks = sa.Table("stage_networks", metadata, _day(), sa.Column("network", sa.Text, nullable=False))

stage_holders = sa.Table(
    "stage_holders",
    metadata,
    _day(),
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
)

# `stage` is the first whose network holds the change.
capacity_changes = sa.Table(
    "capacity_changes",
    metadata,
    _day(),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("change", sa.Text, nullable=False),
    sa.Column("stage", sa.Integer),
)
