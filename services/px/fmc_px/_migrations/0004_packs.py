"""Books that are kept in one piece."""

import sqlalchemy as sa
from alembic import op

revision = "px_0004"
down_revision = "px_0003"


def upgrade() -> None:
    op.create_table(
        "packs",
        sa.Column("book", sa.Integer, sa.ForeignKey("books.id"), primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
