"""The database's version, by which a restored one is told."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_0005"
down_revision = "coordinator_0004"


def upgrade() -> None:
    op.create_table(
        "history",
        sa.Column("life", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("doubts", sa.Text, nullable=False),
    )
    op.execute("INSERT INTO history VALUES (0, 0, 0, '[]')")
