"""Longer orders, complex orders, and the exchange that an order names."""

import sqlalchemy as sa
from alembic import op

revision = "px_0003"
down_revision = "px_0002"


def upgrade() -> None:
    op.add_column("orders", sa.Column("periods", sa.Integer, nullable=False, server_default="1"))
    op.add_column("orders", sa.Column("exchange", sa.Text))
    op.add_column("orders", sa.Column("steps", sa.Integer))
