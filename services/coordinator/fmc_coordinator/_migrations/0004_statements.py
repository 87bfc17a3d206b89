"""Statements."""

revision = "coordinator_0004"
down_revision = "coordinator_0003"


def upgrade() -> None:
    pass
