"""When each receipt was given, so that it can expire. Earlier ones count from now."""

import sqlalchemy as sa
from alembic import op

from fmc_lib import clock

revision = "coordinator_0009"
down_revision = "coordinator_0008"


def upgrade() -> None:
    op.add_column("receipts", sa.Column("at", sa.Double))
    op.create_index("ix_receipts_at", "receipts", ["at"])
    op.execute(f"UPDATE receipts SET at = {clock.now():f}")
