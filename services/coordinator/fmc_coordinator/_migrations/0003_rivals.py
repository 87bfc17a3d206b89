"""A bid's id belongs to its participant."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_0003"
down_revision = "coordinator_0002"


def upgrade() -> None:
    op.execute("CREATE TABLE earlier_bids AS SELECT auction, participant, id, bid FROM bids")
    op.drop_table("bids")
    op.create_table(
        "bids",
        sa.Column("auction", sa.Text, sa.ForeignKey("auctions.id"), primary_key=True),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("bid", sa.Text, nullable=False),
    )
    op.execute("INSERT INTO bids SELECT * FROM earlier_bids")
    op.drop_table("earlier_bids")
