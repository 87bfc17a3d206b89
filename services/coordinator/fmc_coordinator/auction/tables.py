"""The bids and the run of each auction."""

import sqlalchemy as sa

from fmc_coordinator._metadata import metadata
from fmc_lib.storage import auctions

bids = sa.Table(
    "bids",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("participant", sa.Text, primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("bid", sa.Text, nullable=False),
)

# Storing the result is the decision; it is shown once the auction is published. `decoupled` is JSON, book to
# reason. `told` says that the run is over: whatever it still owes is in the outbox.
runs = sa.Table(
    "runs",
    metadata,
    sa.Column("auction", sa.Text, sa.ForeignKey(auctions.c.id), primary_key=True),
    sa.Column("limits", sa.Text, nullable=False),
    sa.Column("result", sa.Text),
    sa.Column("bid_schedule", sa.Text),
    sa.Column("failure", sa.Text),
    sa.Column("decoupled", sa.Text, nullable=False),
    sa.Column("told", sa.Boolean, nullable=False, index=True),
)
