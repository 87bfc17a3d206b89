"""Intraday trading."""

revision = "px_0008"
down_revision = "px_0007"


def upgrade() -> None:
    pass
