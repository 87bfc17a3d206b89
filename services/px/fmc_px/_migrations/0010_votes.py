"""Each two-phase commit's vote, and each receipt's time."""

import sqlalchemy as sa
from alembic import op

from fmc_lib import clock

revision = "px_0010"
down_revision = "px_0009"


def upgrade() -> None:
    op.create_table(
        "votes",
        sa.Column("auction", sa.Text, primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
    )
    op.execute("""
        INSERT INTO votes SELECT a.id, 'auction', 0, a.attempt,
          CASE WHEN a.state = 'firm' THEN 'committed' WHEN r.vote = a.attempt THEN 'prepared' ELSE 'open' END
        FROM auctions a LEFT JOIN runs r ON r.auction = a.id WHERE a.attempt > 0 OR a.state = 'firm'""")
    op.drop_column("runs", "vote")
    op.drop_column("auctions", "attempt")
    op.add_column("receipts", sa.Column("at", sa.Double))
    op.create_index("ix_receipts_at", "receipts", ["at"])
    op.execute(f"UPDATE receipts SET at = {clock.now():f}")  # Earlier receipts expire as if given now.
