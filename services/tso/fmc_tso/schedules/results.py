"""The result that goes with an auction's schedules, so that the TSO holds the firm prices itself."""

import sqlalchemy as sa

from fmc_lib.errors import Conflict, NotFound
from fmc_lib.service import Auctions, hold_state, votes
from fmc_lib.service.votes import Subject
from fmc_lib.storage import Database, auctions, serialise
from fmc_schemas import PublicResult
from fmc_schemas.money import FirmResult
from fmc_schemas.operations import Schedules
from fmc_tso.schedules.tables import results, schedules


class Results:
    def __init__(self, database: Database, known: Auctions) -> None:
        self._database, self._auctions = database, known

    def hold(self, auction_id: str, attempt: int, given: FirmResult) -> None:
        """It becomes firm with the schedules of its attempt, and is never replaced after that."""
        self._auctions.definition(auction_id)
        with self._database.writing() as connection:
            if hold_state(connection, auction_id) != "firm":
                if votes.admit(connection, Subject(auction_id), attempt).state != "prepared":
                    raise Conflict(f"no schedules of attempt {attempt} have been checked")
                connection.execute(results.delete().where(results.c.auction == auction_id))
            self.keep(connection, auction_id, given)

    def keep(self, connection: sa.Connection, auction_id: str, given: FirmResult) -> None:
        """Refuses a result that does not go with the schedules, or with the one that is held."""
        serialise(connection, f"result {auction_id}")
        row = connection.execute(sa.select(schedules).where(schedules.c.auction == auction_id)).one()
        require_scheduled(auction_id, given.result, Schedules.model_validate_json(row.schedules))
        if held := _held(connection, auction_id):
            require_same_prices(auction_id, given.result, held.result)
            return
        connection.execute(results.delete().where(results.c.auction == auction_id))
        content = given.model_dump_json(exclude_none=True)
        connection.execute(results.insert().values(auction=auction_id, attempt=row.attempt, result=content))

    def held(self, auction_id: str) -> FirmResult | None:
        with self._database.reading() as connection:
            return _held(connection, auction_id)

    def firm(self, auction_id: str) -> FirmResult:
        self._auctions.definition(auction_id)
        if (held := self.held(auction_id)) is None:
            raise NotFound(f"this TSO holds no firm result of auction {auction_id!r}")
        return held


def _held(connection: sa.Connection, auction_id: str) -> FirmResult | None:
    content = connection.scalar(
        sa.select(results.c.result)
        .where(
            results.c.auction == auction_id, auctions.c.id == results.c.auction, auctions.c.state == "firm"
        )
        .where(schedules.c.auction == results.c.auction, schedules.c.attempt == results.c.attempt)
    )
    return None if content is None else FirmResult.model_validate_json(content)


def require_scheduled(auction_id: str, result: PublicResult, scheduled: Schedules) -> None:
    if (result.net_positions, result.link_flows) != (scheduled.net_positions, scheduled.link_flows):
        raise Conflict(f"this is not the result whose schedules are firm for auction {auction_id!r}")


def require_same_prices(auction_id: str, given: PublicResult, firm: PublicResult) -> None:
    def terms(result: PublicResult) -> dict[str, object]:
        return {
            "prices": (result.prices, result.uncut_prices),
            "shadow prices": {name: region.shadow_prices for name, region in result.regions.items()},
            "prices of limits": result.limits or firm.limits,  # An earlier client leaves them out.
            "congestion income": result.congestion_income,
        }

    ours = terms(firm)
    if differing := [name for name, value in terms(given).items() if value != ours[name]]:
        raise Conflict(f"the firm result of auction {auction_id!r} has other {', '.join(differing)}")
