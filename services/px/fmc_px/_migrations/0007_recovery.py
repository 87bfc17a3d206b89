"""Recovery."""

revision = "px_0007"
down_revision = "px_0006"


def upgrade() -> None:
    pass
