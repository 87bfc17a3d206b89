"""The tables that every service has a copy of. Each service's own migrations create them."""

import sqlalchemy as sa

metadata = sa.MetaData()

# `closes_at` is Unix time.
auctions = sa.Table(
    "auctions",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("definition", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("closes_at", sa.Double),
)

# Where each two-phase commit stands at this party. `fmc_lib.service.votes` has its rules.
votes = sa.Table(
    "votes",
    metadata,
    sa.Column("auction", sa.Text, primary_key=True),
    sa.Column("market", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False, index=True),
)

# One row. `life` tells this database from others that have used the same audit directory; it is 0 in one
# that is older than this table. `version` is the number of its last transaction, which was `at` this Unix
# time. `doubts` is a JSON list of the auctions of which a restore may have lost something.
history = sa.Table(
    "history",
    metadata,
    sa.Column("life", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("at", sa.Double, nullable=False),
    sa.Column("doubts", sa.Text, nullable=False),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("issued_at", sa.Text, nullable=False),
)

receipts = sa.Table(
    "receipts",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("receipt", sa.Text, nullable=False),
    sa.Column("at", sa.Double, index=True),
)

settlements = sa.Table(
    "settlements",
    metadata,
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("details", sa.Text),
    sa.Column("itemised", sa.Boolean),  # Null if a release without deliveries booked it.
)

ledger = sa.Table(
    "ledger",
    metadata,
    sa.Column("subject", sa.Text, sa.ForeignKey("settlements.subject"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("entry", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("item", sa.Text, nullable=False),
    sa.Column("cents", sa.BigInteger, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("deliveries", sa.LargeBinary),  # Compressed JSON.
)
