"""Rivals."""

revision = "px_0005"
down_revision = "px_0004"


def upgrade() -> None:
    pass
