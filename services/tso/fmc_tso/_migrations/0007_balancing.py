"""Balancing."""

revision = "tso_0007"
down_revision = "tso_0006"


def upgrade() -> None:
    pass
