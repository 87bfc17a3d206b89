"""Each two-phase commit's vote, each receipt's time, and the messages that decisions owe."""

import json

import sqlalchemy as sa
from alembic import op

from fmc_lib import clock

revision = "coordinator_0008"
down_revision = "coordinator_0007"


def upgrade() -> None:
    op.create_table(
        "votes",
        sa.Column("auction", sa.Text, primary_key=True),
        sa.Column("market", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
    )
    # A run that has not told everyone stays open, and so comes to owe its messages when it is resumed.
    op.execute("""
        INSERT INTO votes SELECT a.id, 'auction', 0, a.attempt,
          CASE WHEN NOT r.told THEN 'open' WHEN r.result IS NULL THEN 'aborted' ELSE 'committed' END
        FROM auctions a JOIN runs r ON r.auction = a.id""")
    outbox = op.create_table(
        "outbox",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("auction", "market")),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("role", "peer")),
        sa.Column("step", sa.Text, nullable=False),
        sa.Column("attempt", sa.Integer),
    )
    untold = "SELECT day, market, number, untold FROM joint_decisions WHERE untold IS NOT NULL"
    owed = [
        {"auction": day, "market": market, "number": number, "role": "tso", "peer": tso}
        | {"step": "commit" if has_part else "abort"}
        for day, market, number, tsos in op.get_bind().exec_driver_sql(untold)
        for tso, has_part in json.loads(tsos).items()
    ]
    op.bulk_insert(outbox, owed)
    op.drop_index("ix_joint_decisions_untold")
    op.drop_column("joint_decisions", "untold")
    op.execute("UPDATE intraday_sessions SET done = false")  # It now says that the day is settled too.
    op.drop_column("auctions", "attempt")
    op.add_column("receipts", sa.Column("at", sa.Double))
    op.create_index("ix_receipts_at", "receipts", ["at"])
    op.execute(f"UPDATE receipts SET at = {clock.now():f}")  # Earlier receipts expire as if given now.
