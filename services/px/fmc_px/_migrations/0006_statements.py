"""Statements."""

revision = "px_0006"
down_revision = "px_0005"


def upgrade() -> None:
    pass
