"""Redispatch."""

revision = "coordinator_0007"
down_revision = "coordinator_0006"


def upgrade() -> None:
    pass
