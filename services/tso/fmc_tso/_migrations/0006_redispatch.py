"""Redispatch."""

revision = "tso_0006"
down_revision = "tso_0005"


def upgrade() -> None:
    pass
