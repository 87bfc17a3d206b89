"""Each two-phase commit's vote, each receipt's time, and the days whose imbalances may have changed."""

import sqlalchemy as sa
from alembic import op

from fmc_lib import clock

revision = "tso_0007"
down_revision = "tso_0006"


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
          CASE WHEN a.state = 'firm' THEN 'committed'
            WHEN s.attempt = a.attempt THEN 'prepared' ELSE 'open' END
        FROM auctions a LEFT JOIN schedules s ON s.auction = a.id WHERE a.attempt > 0 OR a.state = 'firm'""")
    op.execute("""
        INSERT INTO votes SELECT day, market, number, 0, CASE WHEN firm THEN 'committed' ELSE 'prepared' END
        FROM decisions WHERE market IN ('balancing', 'redispatch') AND content IS NOT NULL""")
    op.create_table(
        "corrections_due",
        sa.Column("day", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("changes", sa.Integer, nullable=False),
    )
    op.drop_column("auctions", "attempt")
    op.add_column("receipts", sa.Column("at", sa.Double))
    op.create_index("ix_receipts_at", "receipts", ["at"])
    op.execute(f"UPDATE receipts SET at = {clock.now():f}")  # Earlier receipts expire as if given now.
