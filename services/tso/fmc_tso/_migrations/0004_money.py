"""Money."""

revision = "tso_0004"
down_revision = "tso_0003"


def upgrade() -> None:
    pass
