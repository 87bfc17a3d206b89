"""Timetable."""

revision = "coordinator_0005"
down_revision = "coordinator_0004"


def upgrade() -> None:
    pass
