"""Redispatch and balancing: the TSOs' joint decisions."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_0007"
down_revision = "coordinator_0006"


def upgrade() -> None:
    op.create_table(
        "joint_decisions",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("content", sa.Text, nullable=False),
        sa.Column("untold", sa.Text, index=True),
    )
