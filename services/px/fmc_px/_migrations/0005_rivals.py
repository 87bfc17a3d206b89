"""Names belong to their participant, whose orders are stored as changes. Removals and suspensions."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec
import sqlalchemy as sa
from alembic import op

revision = "px_0005"
down_revision = "px_0004"

_ORDERS = sa.text(
    "SELECT book, id, participant, period, side, price, quantity, price_end, block, periods, exchange, steps "
    "FROM orders WHERE book = :book"
)


def upgrade() -> None:
    op.add_column("books", sa.Column("version", sa.Integer, nullable=False, server_default="0"))
    changes = op.create_table(
        "changes",
        sa.Column("book", sa.Integer, sa.ForeignKey("books.id"), primary_key=True),
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "removals",
        sa.Column("book", sa.Integer, sa.ForeignKey("books.id"), nullable=False, index=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("participant", "id", "reason", "removed_at")),
    )
    op.create_table(
        "suspensions",
        sa.Column("participant", sa.Text, primary_key=True),
        sa.Column("reason", sa.Text, nullable=False),
    )
    connection = op.get_bind()
    for book in connection.scalars(sa.text("SELECT id FROM books")).all():
        pack = connection.scalar(sa.text("SELECT content FROM packs WHERE book = :book"), {"book": book})
        rows = msgspec.msgpack.decode(pack) if pack else connection.execute(_ORDERS, {"book": book}).all()
        for participant, change in _first_changes(rows).items():
            content = msgspec.msgpack.encode(change)
            connection.execute(
                changes.insert().values(book=book, participant=participant, number=1, content=content)
            )
    op.drop_table("orders")
    op.drop_table("packs")


def _first_changes(rows: Sequence[Any]) -> dict[str, tuple[list[Any], ...]]:
    """Families, groups and loops that span participants stay as they are."""
    changes: dict[str, tuple[list[Any], ...]] = defaultdict(lambda: ([], [], [], []))
    blocks = {}
    for _, name, participant, *curve, text, periods, exchange, steps in rows:
        if text is None:
            changes[participant][1].append((name, *curve, periods, exchange))
        elif steps is None:
            blocks[name] = participant, json.loads(text), text
        else:
            changes[participant][3].append(text)
    users = defaultdict(set)
    for participant, block, _ in blocks.values():
        users[block.get("exclusive_group"), block.get("loop")].add(participant)
    for participant, block, text in blocks.values():
        holder = blocks[block["parent"]][0] if block.get("parent") else participant
        ties = block.get("exclusive_group"), block.get("loop")
        joint = any(ties) and len(users[ties]) > 1
        changes[participant][2].append((text, None if holder == participant else holder, joint))
    return changes
