"""Intraday trading."""

revision = "coordinator_0006"
down_revision = "coordinator_0005"


def upgrade() -> None:
    pass
