"""S5 to S7: an auction's reference net positions and its domain, which are frozen at gate closure."""

from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from functools import lru_cache

import sqlalchemy as sa
from pydantic import BaseModel

from fmc_lib.domain import fallback_periods, indicators, missing_periods, with_gaps_filled, with_long_term_use
from fmc_lib.errors import Conflict, Invalid
from fmc_lib.files import Source
from fmc_lib.files.domains import import_domain
from fmc_lib.grid import Grid
from fmc_lib.service import Auctions, advance, hold_gate_open
from fmc_lib.storage import Database, auctions
from fmc_schemas import Auction, BorderExchange, Indicators, InvalidInput, Network, Schedules
from fmc_schemas.capacity import Calculation, CapacityRules, ReferencePositions, Version
from fmc_schemas.checks import check_network
from fmc_schemas.rights import LongTermUse
from fmc_tso.capacity import calculate
from fmc_tso.capacity._defaults import check_default, for_whole_day
from fmc_tso.capacity._publications import Publications
from fmc_tso.capacity._reference import LIKE_DAYS, day_type, mean_positions, with_reference_flows
from fmc_tso.capacity.grid_store import GridStore
from fmc_tso.schedules.tables import schedules
from fmc_tso.settings import TsoSettings

DEFAULT = "every day"
_LOOK_BACK = timedelta(days=60)


class _Basis(BaseModel):
    """What a published domain came from."""

    digests: list[str | None] | None = None
    rules: CapacityRules = CapacityRules()
    use: LongTermUse = LongTermUse()
    gross: Network | None = None  # before rights and nominations, if there are any


class Domains:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        grids: GridStore,
        long_term_use: Callable[[str], LongTermUse],
    ) -> None:
        self._long_term_use = long_term_use
        self._settings, self._database, self._auctions, self._grids = settings, database, known, grids
        self.published = Publications(database, "domain")
        self.defaults = Publications(database, "default domain")
        self._references = Publications(database, "reference")
        # Anyone may ask for them, and they take many linear programmes.
        self._indicators = lru_cache(8)(
            lambda auction_id, text: indicators(
                known.definition(auction_id), Network.model_validate_json(text)
            )
        )
        self._just_published: tuple[str, Version, Network] | None = None
        # It may still publish a domain for an auction that is about to take the default.
        self.last_chance: Callable[[str], None] = lambda _: None

    def network_json(self, auction_id: str, version: int | None = None) -> str:
        self._auctions.definition(auction_id)
        return self.published.content(auction_id, version)

    def network(self, auction_id: str) -> Network:
        return Network.model_validate_json(self.network_json(auction_id))

    def final_network(self, auction_id: str) -> Network:
        """Spares gate closure the parsing of a domain that is still in memory, and lets go of that."""
        kept, self._just_published = self._just_published, None
        if kept and kept[0] == auction_id and kept[1] == self.published.versions(auction_id)[-1]:
            return kept[2]
        return self.network(auction_id)

    def publish(
        self, auction_id: str, given: Network | Source, complete: bool, dry_run: bool = False
    ) -> Version:
        auction = self._day_ahead(auction_id)
        if isinstance(given, Source):
            imported = import_domain([(given, None)], auction)
            network, notes = imported.network(), imported.notes
        else:
            network, notes = given, []
        check_network(auction, network)
        missing = {} if complete else missing_periods(network, auction.periods)
        return self._publish(auction_id, network, missing, notes, dry_run=dry_run)

    def calculate(self, auction_id: str, calculation: Calculation, only_first: bool = False) -> Version:
        calculated = self._calculated(self._day_ahead(auction_id), calculation, self.reference(auction_id))
        return self._publish(auction_id, *calculated, only_first=only_first)

    def rehearse(self, auction: Auction, calculation: Calculation) -> None:
        """Refuses a calculation that would fail for such an auction."""
        try:
            none = ReferencePositions(net_positions={}, source="none")
            self._whole(auction, *self._calculated(auction, calculation, none)[:2])
        except (Invalid, InvalidInput) as error:
            raise Invalid([f"on a day of {auction.periods} periods: {error}"]) from None

    def _calculated(
        self, auction: Auction, calculation: Calculation, reference: ReferencePositions
    ) -> tuple[Network, Mapping[str, list[int]], Sequence[str], _Basis]:
        rules = calculation.rules
        digests = self._grids.digests(calculation, auction.periods)
        grids = self._models(auction, digests)
        if rules.region is None:
            in_grids = {zone for grid in grids if grid for zone in grid.zones}
            shared = [zone.id for zone in auction.zones if zone.id in in_grids]
            if in_grids and not shared:
                raise Invalid([f"none of the grid's zones, such as {min(in_grids)!r}, is in the auction"])
            rules = rules.model_copy(update={"region": shared})
        capacity = calculate(grids, auction.period_starts(), rules, self._settings.tso)
        regions = [
            r.model_copy(update={"lta": [b for b in calculation.lta if b.from_zone in r.zones]})
            for r in capacity.network.regions
        ]
        if sum(len(region.lta) for region in regions) < len(calculation.lta):
            raise Invalid(["lta: a border starts in a zone that is not in the grid"])
        links = [*capacity.network.links, *calculation.links]
        network = capacity.network.model_copy(update={"regions": regions, "links": links})
        check_network(auction, network)
        if reference.source != "none":
            network = with_reference_flows(auction, network, reference.net_positions)
        missing = {region.id: capacity.missing for region in regions}
        return network, missing, capacity.notes, _Basis(digests=digests, rules=rules)

    def fall_back(self, auction_id: str) -> None:
        """At gate closure, a day without any domain takes the default one."""
        if self._auctions.definition(auction_id).intraday:
            return
        self.last_chance(auction_id)
        if self.published.versions(auction_id) or (stated := self.defaults.find(DEFAULT)) is None:
            return
        network = for_whole_day(self._auctions.definition(auction_id), Network.model_validate_json(stated))
        with self._database.writing() as connection:
            if advance(connection, auction_id, "open", "open") and not self.published.versions(auction_id):
                self.published.add(connection, auction_id, network, ["no domain was published in time"])

    def state_default(self, network: Network) -> Version:
        check_default(network, self._settings.timetable)
        with self._database.writing() as connection:
            return self.defaults.add(connection, DEFAULT, network)

    def forecast_reference(self, auction_id: str, reference: ReferencePositions) -> Version:
        auction = self._auctions.definition(auction_id)
        given = {zone.id: [0.0] * auction.periods for zone in auction.zones if zone.virtual}
        given |= reference.net_positions
        zones = [zone.id for zone in auction.zones]
        faults = [f"net_positions: unknown zone {zone!r}" for zone in given if zone not in zones]
        faults += [
            f"net_positions: zone {zone!r} needs one value for each of {auction.periods} periods"
            for zone in zones
            if len(given.get(zone, [])) != auction.periods
        ]
        if faults:
            raise Invalid(faults)
        with self._database.writing() as connection:
            hold_gate_open(connection, auction_id)
            return self._references.add(connection, auction_id, ReferencePositions(net_positions=given))

    def reference(self, auction_id: str) -> ReferencePositions:
        auction = self._auctions.definition(auction_id)
        if given := self._references.find(auction_id):
            return ReferencePositions.model_validate_json(given)
        past = [] if auction.intraday else self._like_days(auction)
        return ReferencePositions(
            net_positions=mean_positions(auction, past),
            source="like_days" if past else "none",
            like_days=[earlier.delivery_day.isoformat() for earlier, _ in past],
        )

    def indicators(self, auction_id: str) -> Indicators:
        self._auctions.definition(auction_id)
        return self._indicators(auction_id, self.published.content(auction_id))

    def on_the_grid(self, auction_id: str) -> tuple[list[Grid | None], CapacityRules] | None:
        """The grids and rules that the domain came from, with its nominations; None if it was given."""
        basis = self._basis(auction_id)
        if basis.digests is None:
            return None
        rules = basis.rules.model_copy(update={"nominations": self.nominations(auction_id)})
        return self._models(self._auctions.definition(auction_id), basis.digests), rules

    def nominations(self, auction_id: str) -> list[BorderExchange]:
        basis = self._basis(auction_id)
        return [*basis.rules.nominations, *basis.use.nominated]

    def refresh(self, auction_id: str, use: LongTermUse) -> None:
        """Publishes a new version if rights or nominations have changed since the last."""
        auction = self._auctions.definition(auction_id)
        with self._database.writing() as connection:
            if auction.intraday or not advance(connection, auction_id, "open", "open"):
                return
            basis = self._basis(auction_id)
            if (basis.use.allocated, basis.use.nominated) != (use.allocated, use.nominated) and (
                stored := self.published.find(auction_id)
            ):
                network, basis = _net(auction, basis.gross or Network.model_validate_json(stored), basis, use)
                self.published.add(
                    connection, auction_id, network, ["rights or nominations have changed"], basis
                )

    def _day_ahead(self, auction_id: str) -> Auction:
        auction = self._auctions.definition(auction_id)
        if auction.intraday:
            raise Conflict(
                f"auction {auction_id!r} is an intraday auction, whose domain is what is left of auction "
                f"{auction.intraday.day_ahead!r}; change the remaining capacity there"
            )
        return auction

    def _basis(self, auction_id: str) -> _Basis:
        return _Basis.model_validate_json(self.published.basis(auction_id) or "{}")

    def _models(self, auction: Auction, digests: Sequence[str | None]) -> list[Grid | None]:
        return self._grids.models(digests, {zone.id: zone.tso for zone in auction.zones if zone.tso})

    def _whole(self, auction: Auction, network: Network, missing: Mapping[str, list[int]]) -> Network:
        if any(missing.values()):
            stated = self.defaults.find(DEFAULT)
            default = Network.model_validate_json(stated) if stated else None
            network = with_gaps_filled(auction, network, missing, default)
            check_network(auction, network)
        own, rows = self._settings.tso, (row for region in network.regions for row in region.constraints)
        if foreign := [row for row in rows if own and row.tso and row.tso != own]:
            raise Invalid(
                [f"constraint {row.id!r} belongs to {row.tso!r}, not to {own!r}" for row in foreign]
            )
        return network

    def _publish(
        self,
        auction_id: str,
        network: Network,
        missing: Mapping[str, list[int]],
        notes: Sequence[str] = (),
        basis: _Basis | None = None,
        dry_run: bool = False,
        only_first: bool = False,
    ) -> Version:
        auction = self._auctions.definition(auction_id)
        network, use = self._whole(auction, network, missing), self._long_term_use(auction_id)
        network, basis = _net(auction, network, basis or _Basis(), use)
        if dry_run:
            return Version(
                version=0, published_at="", fallback_periods=fallback_periods(network), notes=list(notes)
            )
        with self._database.writing() as connection:
            # The gate freezes a domain. Without one nothing is frozen, and the coordinator is still waiting.
            if not advance(connection, auction_id, "open", "open") or self.published.versions(auction_id):
                hold_gate_open(connection, auction_id)
            elif self._auctions.gate(auction_id).state != "open":
                notes = [*notes, "published after the gate"]
            version = self.published.add(connection, auction_id, network, notes, basis, only_first)
        if not only_first:
            self._just_published = auction_id, version, network
        return version

    def _like_days(self, auction: Auction) -> list[tuple[Auction, dict[str, list[float]]]]:
        day, holiday = auction.delivery_day, self._settings.is_holiday
        query = (
            sa.select(schedules)
            .join(auctions, auctions.c.id == schedules.c.auction)
            .where(auctions.c.state == "firm", schedules.c.delivery_day < day)
            .where(schedules.c.delivery_day >= day - _LOOK_BACK)
            .order_by(schedules.c.delivery_day.desc(), schedules.c.auction)
        )
        rows = self._database.rows(query)
        kind = day_type(day, holiday(day))
        rows = [row for row in rows if not self._auctions.definition(row.auction).intraday]
        alike = [row for row in rows if day_type(row.delivery_day, holiday(row.delivery_day)) == kind]
        return [
            (
                self._auctions.definition(row.auction),
                Schedules.model_validate_json(row.schedules).net_positions,
            )
            for row in alike[:LIKE_DAYS]
        ]


def _net(auction: Auction, gross: Network, basis: _Basis, use: LongTermUse) -> tuple[Network, _Basis]:
    if not use.allocated:
        return gross, basis.model_copy(update={"use": LongTermUse(), "gross": None})
    return with_long_term_use(gross, use, auction.periods), basis.model_copy(
        update={"use": use, "gross": gross}
    )
