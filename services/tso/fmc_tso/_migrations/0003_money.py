"""Firm results, deliveries in the ledger, and auctions of rights that run by themselves."""

import sqlalchemy as sa
from alembic import op

revision = "tso_0003"
down_revision = "tso_0002"


def upgrade() -> None:
    op.add_column("settlements", sa.Column("itemised", sa.Boolean))
    op.add_column("ledger", sa.Column("deliveries", sa.LargeBinary))
    op.add_column("schedules", sa.Column("turn", sa.Integer))
    op.add_column("rights_auctions", sa.Column("due_at", sa.Double))
    op.create_index("ix_rights_auctions_due_at", "rights_auctions", ["due_at"])
    op.create_table(
        "results",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("result", sa.Text, nullable=False),
    )
    op.create_index("ix_movements_ends", "movements", ["ends"])
