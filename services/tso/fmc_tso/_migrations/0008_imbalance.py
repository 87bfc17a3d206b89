"""Imbalance."""

revision = "tso_0008"
down_revision = "tso_0007"


def upgrade() -> None:
    pass
