"""Takes bids and needs, and balances each period once: through the coordinator, or else alone."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import sqlalchemy as sa

from fmc_lib.balancing import balance_period, bid_faults
from fmc_lib.clearing.search import ClearingFailed
from fmc_lib.domain import without_zones
from fmc_lib.errors import Conflict, Infeasible, NotFound, NotYet
from fmc_lib.files.activation import place_faults
from fmc_lib.jobs import ONCE, Job, Jobs
from fmc_lib.ledger import added_up, entry, exact, total
from fmc_lib.ledger.store import book_more, subject
from fmc_lib.service import Auctions, Caller, periods_due
from fmc_lib.storage import Database
from fmc_schemas import Auction, Schedules
from fmc_schemas.balancing import BalancedPeriod, BalancingBid, BalancingPool, Need
from fmc_schemas.dispatch import Activated
from fmc_schemas.faults import refuse, shown
from fmc_schemas.money import Line
from fmc_tso.activation.decisions import PERIODS, changing, note_change, zones_of
from fmc_tso.activation.figures import Place, put_figures, read_figures
from fmc_tso.activation.money import accounts, activation_lines
from fmc_tso.activation.offers import Offers, by_participant, require_plain_names
from fmc_tso.day.prices import DayPrices
from fmc_tso.day.schedules import FirmSchedules
from fmc_tso.intraday.holding import hold_stage
from fmc_tso.intraday.service import Stages
from fmc_tso.schedules import TOLERANCE_MW, Domain
from fmc_tso.settings import TsoSettings

MARKET = "balancing"


class Balancing:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        stages: Stages,
        firm: FirmSchedules,
        prices: DayPrices,
        jobs: Jobs,
        on_activation: Callable[[str], None],
    ) -> None:
        self._settings, self._database, self._auctions = settings, database, known
        self._stages, self._firm, self._prices, self._on_activation = stages, firm, prices, on_activation
        self._bids = Offers(MARKET, BalancingBid, settings)
        if (minutes := settings.balance_alone_minutes) is not None:
            due = partial(periods_due, known, "firm", minutes)
            jobs.add(
                Job("balance alone", due, lambda period: self.alone(*period), every=ONCE, pauses=(0.5, 5))
            )

    def zones(self, day: str) -> list[str]:
        return zones_of(self._auctions.day_ahead(day), self._settings.tso)

    def submit(self, day: str, caller: Caller, batch: Sequence[BalancingBid]) -> None:
        auction, zones = self._auctions.day_ahead(day), self.zones(day)
        grouped = by_participant(batch, caller, self._settings.max_quantity)
        refuse(fault for bids in grouped.values() for fault in bid_faults(bids, auction))
        refuse(
            f"bid {shown(b.id)}: zone {shown(b.zone)} is another TSO's" for b in batch if b.zone not in zones
        )
        with changing(self._database, day) as connection:
            require_plain_names(connection, day, grouped, caller)
            for name, bids in grouped.items():
                new = self._bids.new(connection, day, name, bids)
                self._require_open(connection, day, {bid.period for bid in new})
                if any(bid.exclusive_group for bid in new):
                    refuse(_group_faults([*self._bids.read(connection, day, name).values(), *new]))
                self._bids.add(connection, day, new)

    def bids(self, day: str, participant: str | None, period: int | None) -> list[BalancingBid]:
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            return list(self._bids.read(connection, day, participant, period).values())

    def withdraw(self, day: str, participant: str | None, name: str) -> None:
        with changing(self._database, day) as connection:
            reference, bid = self._bids.find(connection, day, participant, name)
            self._require_open(connection, day, {bid.period})
            if any(own.parent == name for own in self._bids.read(connection, day, bid.participant).values()):
                raise Conflict(f"withdraw the parts that follow {name!r} first")
            self._bids.withdraw(connection, day, reference)

    def state_needs(self, day: str, needs: Sequence[Need]) -> None:
        refuse(place_faults("the need", needs, self._auctions.day_ahead(day), set(self.zones(day))))
        most = self._settings.max_quantity
        refuse(
            [f"a need is above the limit of {most:,.0f} MW"] * any(abs(own.megawatts) > most for own in needs)
        )
        given: dict[Place, float] = {((need.zone,), need.period): need.megawatts for need in needs}
        with changing(self._database, day) as connection:
            held = read_figures(connection, day, "need")
            self._require_open(
                connection, day, {place[1] for place, mw in given.items() if held.get(place) != mw}
            )
            put_figures(connection, day, "need", given)

    def needs(self, day: str) -> list[Need]:
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            held = read_figures(connection, day, "need")
        return [Need(zone=zone, period=period, megawatts=mw) for ((zone,), period), mw in held.items()]

    def activations(
        self, day: str, participant: str | None = None, period: int | None = None
    ) -> list[Activated]:
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            firm = PERIODS.read(connection, day, number=period)
            bids = self._bids.read(connection, day, participant, period)
        return [own for balanced in firm.values() for own in _activations(balanced, bids)]

    def pool(self, day: str, period: int) -> BalancingPool:
        """Closes the period's gate."""
        zones, stages = self.zones(day), self._stages
        if period > self._auctions.day_ahead(day).periods:
            raise NotFound(f"the day has no period {period}")
        stages.require_unheld(day, period)
        traded = {zone: own[period - 1] for zone, own in stages.continuous(day).net_positions.items()}
        with changing(self._database, day) as connection:
            hold_stage(connection, day)
            PERIODS.close(connection, day, period)
            bids = self._bids.read(connection, day, period=period)
            needs = read_figures(connection, day, "need")
        return BalancingPool(
            needs={zone: needs.get(((zone,), period), 0.0) for zone in zones},
            bids=_anonymous(bids),
            network=self._firm.left_in(day, period),
            traded=traded,
        )

    def alone(self, day: str, period: int) -> BalancedPeriod:
        """It uses only the part of the network that no other TSO can be using."""
        with self._database.reading() as connection:
            firm = PERIODS.read(connection, day, number=period).get(period)
        if firm is None:
            auction, pool = self._auctions.day_ahead(day), self.pool(day, period)
            network = without_zones(pool.network, self._shared_zones(auction, pool))
            try:
                firm = balance_period(
                    auction, period, network, pool.bids, pool.needs, self._settings.balancing_time_limit
                )
            except ClearingFailed as error:
                raise NotYet(f"period {period} could not be balanced: {error}") from None
            with changing(self._database, day) as connection:
                PERIODS.decide(connection, day, period, firm)
                self._book(connection, day, firm)
            self._on_activation(day)
        return firm.model_copy(update={"activated": {}})

    def prepare(self, day: str, period: int, attempt: int | None, balanced: BalancedPeriod) -> None:
        """As at S8, it sees that the exchanges fit its own network."""
        auction = self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            closed, bids = PERIODS.numbers(connection, day), self._bids.read(connection, day, period=period)
        if period not in closed or balanced.period != period:
            raise Conflict(f"the gate of period {period} is still open")
        self._stages.require_unheld(day, period)
        parts = (balanced.net_positions, balanced.link_flows)
        positions, flows = ({name: [mw] for name, mw in part.items()} for part in parts)
        domain = Domain(auction.model_copy(update={"periods": 1}), self._firm.left_in(day, period))
        faults = list(domain.faults(Schedules(net_positions=positions, link_flows=flows)))
        faults += [
            f"there is no bid {shown(name)} with a price and {megawatts:g} MW"
            for name, megawatts in balanced.activated.items()
            if not (
                name in bids
                and 0 < megawatts <= bids[name].quantity + TOLERANCE_MW
                and balanced.prices.get(bids[name].zone) is not None
            )
        ]
        faults += [f"there is no zone {shown(z)}" for z in balanced.prices.keys() - accounts(auction).keys()]
        if faults:
            raise Infeasible(faults)
        with changing(self._database, day) as connection:
            PERIODS.prepare(connection, day, period, attempt, balanced)

    def commit(self, day: str, number: int, attempt: int | None) -> None:
        with changing(self._database, day) as connection:
            if balanced := PERIODS.commit(connection, day, number, attempt):
                self._book(connection, day, balanced)
        self._on_activation(day)

    def _shared_zones(self, auction: Auction, pool: BalancingPool) -> set[str]:
        """Other TSOs' zones; or all, if the zones do not say whose they are, or a limit spans TSOs."""
        real = {zone.id for zone in auction.zones if not zone.virtual}
        others, ends = real - pool.needs.keys(), {k.id: (k.from_zone, k.to_zone) for k in pool.network.links}
        spans = [{*own.zones, *(z for link in own.links for z in ends[link])} for own in pool.network.limits]
        unnamed = self._settings.tso and not any(zone.tso for zone in auction.zones)
        return real if unnamed or any(span & others and span - others for span in spans) else others

    def _require_open(self, connection: sa.Connection, day: str, periods: set[int]) -> None:
        if closed := periods & PERIODS.numbers(connection, day):
            raise Conflict(f"the gate of period {min(closed)} has closed")

    def _book(self, connection: sa.Connection, day: str, balanced: BalancedPeriod) -> None:
        auction, name = self._auctions.day_ahead(day), f"balancing {balanced.period}"
        activations = _activations(balanced, self._bids.read(connection, day, period=balanced.period))
        lines = activation_lines(auction, name, "balancing", activations, "remainder")
        day_ahead = {zone: own[balanced.period - 1] for zone, own in self._prices.day_ahead(day).items()}
        prices = {zone: day_ahead.get(zone) if own is None else own for zone, own in balanced.prices.items()}
        lines += _exchange_lines(
            auction, f"{name}, exchanged", balanced.model_copy(update={"prices": prices})
        )
        book_more(connection, subject(day, MARKET), lines)
        note_change(connection, day)


def _group_faults(bids: Sequence[BalancingBid]) -> Iterator[str]:
    places: dict[str, tuple[str, int]] = {}
    for bid in bids:
        if bid.exclusive_group and places.setdefault(bid.exclusive_group, (bid.zone, bid.period)) != (
            bid.zone,
            bid.period,
        ):
            yield f"bid {shown(bid.id)}: a group stays within one zone and period, as each clears by itself"


def _anonymous(bids: Mapping[str, BalancingBid]) -> list[BalancingBid]:
    """A group goes by the reference of its first bid."""
    references = {(bid.participant, bid.id): reference for reference, bid in bids.items()}
    groups: dict[tuple[str | None, str], str] = {}
    return [
        bid.model_copy(
            update={
                "id": reference,
                "participant": None,
                "parent": bid.parent and references[bid.participant, bid.parent],
                "exclusive_group": bid.exclusive_group
                and groups.setdefault((bid.participant, bid.exclusive_group), reference),
            }
        )
        for reference, bid in bids.items()
    ]


def _activations(balanced: BalancedPeriod, bids: Mapping[str, BalancingBid]) -> Iterator[Activated]:
    for reference, megawatts in balanced.activated.items():
        if bid := bids.get(reference):
            terms = bid.model_dump(include={"id", "participant", "zone", "period", "direction"})
            yield Activated(**terms, megawatts=megawatts, price=balanced.prices[bid.zone] or 0.0)


def _exchange_lines(auction: Auction, name: str, balanced: BalancedPeriod) -> list[Line]:
    """A zone's export is paid its own price. What that leaves over goes by the size of the net positions."""
    tsos = accounts(auction)
    positions = {zone: round(balanced.net_positions[zone], 9) for zone in balanced.prices}
    paid = {
        zone: exact(mw, balanced.prices[zone] or 0.0, auction.hours) for zone, mw in positions.items() if mw
    }
    if not paid:
        return []
    income, weight = -total(paid.values()), total(exact(abs(mw)) for mw in positions.values())
    amounts = added_up(
        (tsos[zone], own + income * exact(abs(positions[zone])) / weight) for zone, own in paid.items()
    )
    return entry(name, "balancing", amounts, min(amounts))
