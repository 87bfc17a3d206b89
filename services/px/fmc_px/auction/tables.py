"""The books of each auction, their orders, and the exchange's part in each run."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_px._metadata import metadata

# The schedule is provisional until the auction is firm.
books = sa.Table(
    "books",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), nullable=False),
    sa.Column("zone", sa.Text, nullable=False),
    sa.Column("schedule", sa.Text),
    sa.Column("version", sa.Integer, nullable=False, server_default="0"),
    sa.UniqueConstraint("auction", "zone", name="one_book_per_zone"),
)

# In their order, a participant's changes give its orders. `_store` says what `content` is.
changes = sa.Table(
    "changes",
    metadata,
    sa.Column("book", sa.Integer, sa.ForeignKey(books.c.id), primary_key=True),
    sa.Column("participant", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

removals = sa.Table(
    "removals",
    metadata,
    sa.Column("book", sa.Integer, sa.ForeignKey(books.c.id), nullable=False, index=True),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("participant", "id", "reason", "removed_at")),
)

# The members at gate closure, as JSON.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("members", sa.Text, nullable=False),
)
