"""Intraday trading."""

revision = "tso_0005"
down_revision = "tso_0004"


def upgrade() -> None:
    pass
