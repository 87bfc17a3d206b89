"""Balancing."""

revision = "coordinator_0008"
down_revision = "coordinator_0007"


def upgrade() -> None:
    pass
