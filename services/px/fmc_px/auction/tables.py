"""The books of each auction, their orders, and the exchange's part in each run."""

import sqlalchemy as sa

from fmc_lib.storage import auctions
from fmc_px._metadata import metadata

_IS_BLOCK = sa.text("period IS NULL")

# The schedule is provisional until the auction is firm.
books = sa.Table(
    "books",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), nullable=False),
    sa.Column("zone", sa.Text, nullable=False),
    sa.Column("schedule", sa.Text),
    sa.UniqueConstraint("auction", "zone", name="one_book_per_zone"),
)

# One table, so that its key keeps ids unique across all kinds. A block is JSON in `block`, and so is a
# complex order, which alone has a number of `steps`.
orders = sa.Table(
    "orders",
    metadata,
    sa.Column("book", sa.Integer, sa.ForeignKey(books.c.id), primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("period", sa.Integer),
    sa.Column("side", sa.Text),
    sa.Column("price", sa.Double),
    sa.Column("quantity", sa.Double),
    sa.Column("price_end", sa.Double),
    sa.Column("block", sa.Text),
    sa.Column("periods", sa.Integer, nullable=False, server_default="1"),
    sa.Column("exchange", sa.Text),
    sa.Column("steps", sa.Integer),
    sa.Index("orders_by_participant", "book", "participant"),
    sa.Index("blocks", "book", "period", sqlite_where=_IS_BLOCK, postgresql_where=_IS_BLOCK),
    sqlite_with_rowid=False,
)

# A book that came whole, as a MessagePack list of its rows of `orders`. That table then has none of them.
packs = sa.Table(
    "packs",
    metadata,
    sa.Column("book", sa.Integer, sa.ForeignKey(books.c.id), primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# The members at gate closure, as JSON, and the attempt whose schedules the books hold.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("members", sa.Text, nullable=False),
    sa.Column("vote", sa.Integer),
)
