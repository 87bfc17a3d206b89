"""Bids and runs in the coordinator's database."""

from collections.abc import Iterable, Sequence
from typing import Any

import sqlalchemy as sa

from fmc_coordinator.auction.tables import bids, runs
from fmc_lib.shared_names import qualified
from fmc_lib.storage import auctions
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


def read_run(connection: sa.Connection, auction_id: str) -> Any:
    query = sa.select(runs, auctions.c.state, auctions.c.attempt).join(auctions)
    return connection.execute(query.where(runs.c.auction == auction_id)).one()


def update_run(connection: sa.Connection, auction_id: str, **columns: object) -> None:
    connection.execute(runs.update().where(runs.c.auction == auction_id).values(**columns))


def hold_attempt(connection: sa.Connection, auction_id: str, current: int, following: int) -> bool:
    """Moves on from an attempt, unless another has replaced it or a decision is stored."""
    change = auctions.update().where(auctions.c.id == auction_id, auctions.c.attempt == current)
    if connection.execute(change.values(attempt=following)).rowcount != 1:
        return False
    return read_run(connection, auction_id).result is None


def mark_told(connection: sa.Connection, auction_id: str, of_failure: bool) -> None:
    """A failure may have been taken back meanwhile."""
    change = runs.update().where(runs.c.auction == auction_id).values(told=True)
    connection.execute(change.where(runs.c.failure.is_not(None)) if of_failure else change)


def untold_runs(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(runs.c.auction).where(runs.c.told == sa.false())))


def decided_runs(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(sa.select(runs.c.auction).where(runs.c.result.is_not(None))))
