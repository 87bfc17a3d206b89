"""What the TSO has published, and its grid models."""

import sqlalchemy as sa

from fmc_tso._metadata import metadata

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
