"""The TSO's own tables."""

import sqlalchemy as sa

from fmc_lib.storage import auctions

metadata = sa.MetaData()

# Nothing here is ever changed. `basis` holds the grids and rules that a calculated domain came from.
publications = sa.Table(
    "publications",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("details", sa.Text, nullable=False),
    sa.Column("content", sa.Text, nullable=False),
    sa.Column("basis", sa.Text),
)

# A model outlives its name, as a published domain may rest on it.
grid_models = sa.Table(
    "grid_models",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("model", sa.Text, nullable=False),
)

grids = sa.Table(
    "grids",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("digest", sa.Text, sa.ForeignKey(grid_models.c.digest), nullable=False),
)

# Checked, but provisional until the auction is firm.
schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("delivery_day", sa.Date, nullable=False, index=True),
    sa.Column("schedules", sa.Text, nullable=False),
)

rights_auctions = sa.Table(
    "rights_auctions",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("published", sa.Text, nullable=False),
)

rights_bids = sa.Table(
    "rights_bids",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey("rights_auctions.id"), primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("participant", sa.Text, nullable=False),
    sa.Column("bid", sa.Text, nullable=False),
    sa.Column("accepted", sa.Double),
)

movements = sa.Table(
    "movements",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("cause", sa.Text, nullable=False, index=True),
    sa.Column("holder", sa.Text, nullable=False, index=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("sink", sa.Text, nullable=False),
    sa.Column("product", sa.Text, nullable=False),
    sa.Column("use", sa.Text, nullable=False),
    sa.Column("begins", sa.BigInteger, nullable=False),
    sa.Column("ends", sa.BigInteger, nullable=False),
    sa.Column("megawatts", sa.Double, nullable=False),
)

nomination_closures = sa.Table(
    "nomination_closures",
    metadata,
    sa.Column("auction", sa.Text, primary_key=True),
)
