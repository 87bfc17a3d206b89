"""Timetable."""

revision = "tso_0003"
down_revision = "tso_0002"


def upgrade() -> None:
    pass
