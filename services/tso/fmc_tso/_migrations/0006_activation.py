"""Redispatch, balancing and imbalances: offers, figures and decisions."""

import sqlalchemy as sa
from alembic import op

revision = "tso_0006"
down_revision = "tso_0005"


def upgrade() -> None:
    op.create_table(
        "offers",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("participant", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("period", sa.Integer),
        sa.Column("withdrawn", sa.Boolean, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
    )
    op.create_table(
        "figures",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("period", sa.Integer, primary_key=True),
        sa.Column("names", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
    )
    op.create_table(
        "decisions",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("firm", sa.Boolean, nullable=False),
        sa.Column("content", sa.Text),
    )
