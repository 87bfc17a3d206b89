"""Rivals."""

revision = "coordinator_0003"
down_revision = "coordinator_0002"


def upgrade() -> None:
    pass
