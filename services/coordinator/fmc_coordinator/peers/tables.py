"""The messages that decisions still owe. A peer is owed at most one about each subject."""

import sqlalchemy as sa

from fmc_coordinator._metadata import metadata

# `attempt` is null if an earlier release took the decision.
outbox = sa.Table(
    "outbox",
    metadata,
    *(sa.Column(name, sa.Text, primary_key=True) for name in ("auction", "market")),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    *(sa.Column(name, sa.Text, primary_key=True) for name in ("role", "peer")),
    sa.Column("step", sa.Text, nullable=False),
    sa.Column("attempt", sa.Integer),
)
