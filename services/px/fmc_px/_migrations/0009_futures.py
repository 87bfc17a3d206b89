"""Futures."""

revision = "px_0009"
down_revision = "px_0008"


def upgrade() -> None:
    pass
