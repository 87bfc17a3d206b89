"""The deliveries behind the lines of the ledger."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_0004"
down_revision = "coordinator_0003"


def upgrade() -> None:
    op.add_column("settlements", sa.Column("itemised", sa.Boolean))
    op.add_column("ledger", sa.Column("deliveries", sa.LargeBinary))
