"""Offers, figures and decisions, each of a day-ahead auction's day."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_tso._metadata import metadata


def _day() -> sa.Column[str]:
    return sa.Column("day", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True)


# Other parties know an offer by its number alone. A withdrawn one stays, so that no number comes twice.
offers = sa.Table(
    "offers",
    metadata,
    _day(),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("period", sa.Integer),
    sa.Column("withdrawn", sa.Boolean, nullable=False),
    sa.Column("content", sa.Text, nullable=False),
)

# `key` is a digest of `names`, a JSON list, which may be too long for an index.
figures = sa.Table(
    "figures",
    metadata,
    _day(),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("period", sa.Integer, primary_key=True),
    sa.Column("names", sa.Text, nullable=False),
    sa.Column("value", sa.Double, nullable=False),
)

# `number` is a plan's, a period's or a version's. Without content, only the gate has closed.
decisions = sa.Table(
    "decisions",
    metadata,
    _day(),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("firm", sa.Boolean, nullable=False),
    sa.Column("content", sa.Text),
)

# The days whose imbalances may have changed since they were last booked.
corrections_due = sa.Table(
    "corrections_due", metadata, _day(), sa.Column("changes", sa.Integer, nullable=False)
)
