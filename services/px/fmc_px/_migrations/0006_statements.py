"""The deliveries behind the lines of the ledger."""

import sqlalchemy as sa
from alembic import op

revision = "px_0006"
down_revision = "px_0005"


def upgrade() -> None:
    op.add_column("settlements", sa.Column("itemised", sa.Boolean))
    op.add_column("ledger", sa.Column("deliveries", sa.LargeBinary))
