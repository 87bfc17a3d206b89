"""U2: the bids of an auction of rights. An id belongs to its participant; a key is unique in the auction."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from fmc_lib.errors import Conflict
from fmc_lib.storage import insert_if_new
from fmc_schemas.base import LONGEST_TEXT
from fmc_schemas.faults import refuse
from fmc_schemas.rights import RightsBid
from fmc_tso.rights.tables import rights_bids

_MOST_BIDS = 20_000


class Stored(NamedTuple):
    key: str
    bid: RightsBid
    accepted: float | None = None

    @property
    def keyed(self) -> RightsBid:
        return self.bid.model_copy(update={"id": self.key})


def read(connection: sa.Connection, name: str, participant: str | None = None) -> list[Stored]:
    query = sa.select(rights_bids).where(rights_bids.c.auction == name)
    if participant is not None:
        query = query.where(rights_bids.c.participant == participant)
    rows = sorted(connection.execute(query), key=lambda row: row.id)
    return [Stored(row.id, RightsBid.model_validate_json(row.bid), row.accepted) for row in rows]


def add(connection: sa.Connection, name: str, bids: Sequence[RightsBid]) -> list[Stored]:
    """Returns those that are new. The key is the id, or `participant/id` if a rival has used that."""
    known = {
        (participant, own.bid.id): own.bid
        for participant in {bid.participant for bid in bids}
        for own in read(connection, name, participant)
    }
    keys = set(connection.scalars(sa.select(rights_bids.c.id).where(rights_bids.c.auction == name)))
    new = []
    for bid in bids:
        if (bid.participant, bid.id) not in known:
            known[bid.participant, bid.id], key, tries = bid, bid.id, 0
            while key in keys:
                key = f"{bid.participant}/{bid.id}"[: LONGEST_TEXT - 10] + (f"/{tries}" if tries else "")
                tries += 1
            keys.add(key)
            new.append(Stored(key, bid))
    refuse(f"bid {bid.id!r}: duplicate id" for bid in bids if known[bid.participant, bid.id] != bid)
    refuse(
        f"participant {participant!r} would pass the limit of {_MOST_BIDS:,} bids"
        for participant, count in Counter(participant for participant, _ in known).items()
        if count > _MOST_BIDS
    )
    rows = [
        {"auction": name, "id": key, "participant": bid.participant, "bid": bid.model_dump_json()}
        for key, bid, _ in new
    ]
    insert_if_new(connection, rights_bids, rows)
    return new


def remove(connection: sa.Connection, name: str, bid_id: str, participant: str | None) -> list[str]:
    """Returns its key, if it was there. The operator may name a bid by its key."""
    stored = read(connection, name, participant)
    keys = [own.key for own in stored if own.bid.id == bid_id]
    if participant is None and not keys:
        keys = [own.key for own in stored if own.key == bid_id]
    if len(keys) > 1:
        raise Conflict(f"several participants have a bid {bid_id!r}: name one with ?participant=")
    connection.execute(rights_bids.delete().where(rights_bids.c.auction == name, rights_bids.c.id.in_(keys)))
    return keys
