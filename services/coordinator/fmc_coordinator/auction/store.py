"""Bids and runs in the coordinator's database."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from fmc_coordinator.auction.tables import bids, runs
from fmc_lib.service.votes import Subject
from fmc_lib.shared_names import qualified
from fmc_lib.storage import Database, auctions
from fmc_lib.storage.tables import votes
from fmc_schemas import PriceDifferenceBid
from fmc_schemas.operations import RunLimits


def read_bids(
    connection: sa.Connection, auction_id: str, participant: str | None = None
) -> list[PriceDifferenceBid]:
    """One participant's bids under its own ids, or everyone's under names that do not clash."""
    query = sa.select(bids.c.bid).where(bids.c.auction == auction_id)
    if participant is not None:
        query = query.where(bids.c.participant == participant)
    found = [PriceDifferenceBid.model_validate_json(bid) for bid in connection.scalars(query).all()]
    names = bid_names((bid.participant, bid.id) for bid in found)
    for n, bid in enumerate(found):
        if (name := names[bid.participant][bid.id]) != bid.id:
            found[n] = bid.model_copy(update={"id": name})
    return sorted(found, key=lambda bid: bid.id)


def bid_names(held: Iterable[Sequence[str]]) -> dict[str, dict[str, str]]:
    """From pairs of participant and id: by both, the bid's name among all."""
    ids: dict[str, list[str]] = {}
    for participant, name in held:
        ids.setdefault(participant, []).append(name)
    clashing = qualified(ids)
    return {holder: {name: name for name in own} | clashing[holder] for holder, own in ids.items()}


def add_run(connection: sa.Connection, auction_id: str, limits: RunLimits) -> None:
    row = {"auction": auction_id, "limits": limits.model_dump_json(), "decoupled": "{}", "told": False}
    connection.execute(runs.insert(), row)


def read_run(database: Database, auction_id: str) -> Any:
    """Returns the run's row, with its auction's state and its latest attempt."""
    query = sa.select(runs, auctions.c.state).join(auctions).where(runs.c.auction == auction_id)
    attempt = sa.select(votes.c.attempt).where(Subject(auction_id).found_in(votes)).scalar_subquery()
    return database.rows(query.add_columns(attempt.label("attempt")))[0]


def update_run(connection: sa.Connection, auction_id: str, **columns: object) -> None:
    connection.execute(runs.update().where(runs.c.auction == auction_id).values(**columns))


UNFINISHED_RUNS = sa.select(runs.c.auction).where(runs.c.told == sa.false())
DECIDED_RUNS = sa.select(runs.c.auction).where(runs.c.result.is_not(None))
