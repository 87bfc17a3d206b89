"""The offers and bids of providers. An id belongs to its participant."""

from collections.abc import Collection, Sequence
from typing import Generic, TypeVar

import sqlalchemy as sa

from fmc_lib.errors import Conflict, Invalid, NotFound
from fmc_lib.names import require_distinct
from fmc_lib.service import Caller
from fmc_lib.storage import tokens
from fmc_schemas.balancing import BalancingBid, Notification
from fmc_schemas.dispatch import RedispatchOffer
from fmc_schemas.faults import refuse, shown
from fmc_tso.activation.tables import offers
from fmc_tso.settings import TsoSettings

M = TypeVar("M", RedispatchOffer, BalancingBid)
Signed = TypeVar("Signed", RedispatchOffer, BalancingBid, Notification)


def by_participant(rows: Sequence[Signed], caller: Caller, most: float) -> dict[str, list[Signed]]:
    """A row that names nobody is the caller's."""
    grouped: dict[str, list[Signed]] = {}
    refuse(
        f"{shown(row.id)}: its quantity is above the limit of {most:,.0f} MW"
        for row in rows
        if row.quantity > most
    )
    for row in rows:
        if (name := row.participant or caller.participant) is None:
            raise Invalid([f"{shown(row.id)}: the operator must name its participant"])
        grouped.setdefault(name, []).append(
            row if row.participant else row.model_copy(update={"participant": name})
        )
    caller.require_acts_for(set(grouped))
    return grouped


def require_plain_names(connection: sa.Connection, day: str, names: Collection[str], caller: Caller) -> None:
    holders = sa.select(tokens.c.name).where(tokens.c.role == "participant")
    known = connection.scalars(holders.union(sa.select(offers.c.participant).where(offers.c.day == day)))
    require_distinct(names, known, discreet=caller.participant is not None)


class Offers(Generic[M]):
    def __init__(self, market: str, model: type[M], settings: TsoSettings) -> None:
        self._market, self._most = market, settings.max_offers_per_participant
        self._model: type[M] = model

    def read(
        self, connection: sa.Connection, day: str, participant: str | None = None, period: int | None = None
    ) -> dict[str, M]:
        """Those that stand, by their references."""
        wanted = self._standing(day)
        if participant is not None:
            wanted.append(offers.c.participant == participant)
        if period is not None:
            wanted.append(offers.c.period == period)
        query = sa.select(offers.c.number, offers.c.content).where(*wanted).order_by(offers.c.number)
        return {
            str(number): self._model.model_validate_json(text) for number, text in connection.execute(query)
        }

    def new(self, connection: sa.Connection, day: str, participant: str, batch: Sequence[M]) -> list[M]:
        """What is sent again is passed over."""
        held = {own.id: own for own in self.read(connection, day, participant).values()}
        if changed := next((own.id for own in batch if held.get(own.id, own) != own), None):
            raise Conflict(f"{participant!r} has another with the id {changed!r}; withdraw that first")
        new = [own for own in batch if own.id not in held]
        if len(held) + len(new) > self._most:
            raise Invalid([f"{participant!r} would have more than {self._most:,} for this day"])
        return new

    def add(self, connection: sa.Connection, day: str, new: Sequence[M]) -> None:
        last = sa.select(sa.func.max(offers.c.number)).where(
            offers.c.day == day, offers.c.market == self._market
        )
        rows = [
            {"day": day, "market": self._market, "number": number, "withdrawn": False}
            | {
                "participant": own.participant,
                "id": own.id,
                "period": own.period,
                "content": own.model_dump_json(),
            }
            for number, own in enumerate(new, (connection.scalar(last) or 0) + 1)
        ]
        if rows:
            connection.execute(offers.insert(), rows)

    def find(self, connection: sa.Connection, day: str, participant: str | None, name: str) -> tuple[str, M]:
        found = [own for own in self.read(connection, day, participant).items() if own[1].id == name]
        if not found:
            raise NotFound(f"nothing stands under the id {name!r}")
        if len(found) > 1:
            raise Conflict(f"several participants use the id {name!r}; say which with ?participant=")
        return found[0]

    def withdraw(self, connection: sa.Connection, day: str, reference: str) -> None:
        own = offers.update().where(*self._standing(day), offers.c.number == int(reference))
        connection.execute(own.values(withdrawn=True))

    def _standing(self, day: str) -> list[sa.ColumnElement[bool]]:
        return [offers.c.day == day, offers.c.market == self._market, offers.c.withdrawn == sa.false()]
