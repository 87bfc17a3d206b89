"""Intraday: each day's stage, the auctions that have held one, and the operator's changes."""

import sqlalchemy as sa
from alembic import op

revision = "tso_0005"
down_revision = "tso_0004"


def upgrade() -> None:
    op.create_table(
        "stages",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("stage", sa.Integer, nullable=False),
        sa.Column("holder", sa.Text),
        sa.Column("trades", sa.BigInteger, nullable=False),
        sa.Column("traded", sa.Text),
        sa.Column("traded_before", sa.Text),
    )
    op.create_table(
        "stage_networks",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("network", sa.Text, nullable=False),
    )
    op.create_table(
        "stage_holders",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
    )
    op.create_table(
        "capacity_changes",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("change", sa.Text, nullable=False),
        sa.Column("stage", sa.Integer),
    )
