"""U1: contracts between two participants of one zone, which count once both have notified the same."""

from collections.abc import Sequence

import numpy as np

from fmc_lib.errors import Conflict
from fmc_lib.files.activation import place_faults
from fmc_lib.names import require_distinct
from fmc_lib.positions import Sale
from fmc_lib.service import Auctions, Caller
from fmc_lib.storage import Database
from fmc_schemas.balancing import BilateralPeriod, ImbalanceSettlement, Notification
from fmc_schemas.faults import refuse, shown
from fmc_tso.activation.decisions import Decisions, changing, zones_of
from fmc_tso.activation.figures import Place, put_figures, read_figures
from fmc_tso.activation.offers import by_participant, require_plain_names
from fmc_tso.settings import TsoSettings

VERSIONS = Decisions("imbalance", ImbalanceSettlement, "version")


def _mirrored(place: Place) -> Place:
    (name, participant, counterparty, zone), period = place
    return (name, counterparty, participant, zone), period


class Bilateral:
    """A figure is the MW that its participant sells."""

    def __init__(self, settings: TsoSettings, database: Database, known: Auctions) -> None:
        self._settings, self._database, self._auctions = settings, database, known

    def notify(self, day: str, caller: Caller, batch: Sequence[Notification]) -> None:
        auction = self._auctions.day_ahead(day)
        grouped = by_participant(batch, caller, self._settings.max_quantity)
        rows = [row for own in grouped.values() for row in own]
        zones = set(zones_of(auction, self._settings.tso))
        refuse(place_faults("the notification", rows, auction, zones, "id", "participant", "counterparty"))
        refuse(
            f"{shown(row.id)}: a contract needs two participants"
            for row in rows
            if row.participant == row.counterparty
        )
        given: dict[Place, float] = {
            ((row.id, row.participant or "", row.counterparty, row.zone), period): row.quantity
            * (1 if row.side == "sell" else -1)
            + 0.0
            for row in rows
            for period in range(row.period, row.period + row.periods)
        }
        require_distinct({row.counterparty for row in rows}, grouped)
        with changing(self._database, day) as connection:
            require_plain_names(connection, day, grouped, caller)
            held = read_figures(connection, day, "notified")
            if (notified := held | given) != held and VERSIONS.numbers(connection, day):
                raise Conflict("the day's imbalances have been settled, so it takes no more notifications")
            most = self._settings.max_offers_per_participant
            refuse(
                f"{shown(name)} would have notified more than {most:,} periods for this day"
                for name in grouped
                if sum(names[1] == name for names, _ in notified) > most
            )
            agreed = {place: mw for place, mw in given.items() if notified.get(_mirrored(place)) == -mw}
            put_figures(connection, day, "notified", given)
            put_figures(
                connection, day, "agreed", agreed | {_mirrored(place): 0 - mw for place, mw in agreed.items()}
            )

    def contracts(self, day: str, participant: str | None) -> list[BilateralPeriod]:
        """From each side, also from one that has said nothing."""
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            notified = read_figures(connection, day, "notified")
            agreed = read_figures(connection, day, "agreed")
        return [
            BilateralPeriod(
                **dict(zip(("id", "participant", "counterparty", "zone"), place[0], strict=True)),
                period=place[1],
                notified=notified.get(place),
                notified_by_counterparty=None
                if (theirs := notified.get(_mirrored(place))) is None
                else 0 - theirs,
                agreed=agreed.get(place, 0.0),
            )
            for place in sorted({*notified, *map(_mirrored, notified)})
            if participant in (None, place[0][1])
        ]

    def sales(self, day: str, _: str | None) -> list[Sale]:
        in_period = np.eye(self._auctions.day_ahead(day).periods)
        with self._database.reading() as connection:
            agreed = read_figures(connection, day, "agreed")
        return [
            Sale(name, zone, "bilateral", mw * in_period[t - 1])
            for ((_, name, _, zone), t), mw in agreed.items()
        ]
