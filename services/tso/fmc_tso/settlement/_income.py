"""Congestion income: where it arises, what the rights take of it, and how the TSOs share the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from fmc_lib.domain import Charges, scheduled_exchanges
from fmc_lib.files.publications import in_period
from fmc_lib.ledger import COUPLING, Key, Trades, added_up, cents, entry, exact, period_spans, total
from fmc_schemas import Auction, InvalidInput, Link, Network, PublicResult, Region
from fmc_schemas.money import CongestionIncome, IncomeSource, Line
from fmc_schemas.rights import Right
from fmc_tso.settlement._sharing import Border, Payment, Sharing, tso_account

UnusedRights = Literal["sell", "lose"]
BorderFlows = Mapping[str, Sequence[float | None]]


@dataclass(frozen=True)
class _Rent:
    kind: Literal["constraint", "link", "allocation", "border", "other", "limit", "tariff"]
    id: str
    amount: Decimal
    owner: str | Border | None
    region: str | None = None


class Income:
    def __init__(
        self, auction: Auction, network: Network, result: PublicResult, keys: Mapping[str, float]
    ) -> None:
        self._auction, self._network, self._result = auction, network, result
        self._sharing = Sharing(auction, keys)
        self._zones = {zone.id: zone for zone in auction.zones}
        self._charges = Charges(network, result)
        self._exchanges = scheduled_exchanges(network, result.net_positions, result.link_flows)
        self._rows = {(r.id, row.id, row.period): row for r in network.regions for row in r.constraints}
        self._notes: dict[str, None] = {}

    def settle(
        self, collected: Decimal, rights: Sequence[Right], unused: UnusedRights, flows: BorderFlows | None
    ) -> tuple[CongestionIncome, list[Line]]:
        """`collected` is what the coupling hands over. `flows` are those of a grid model, if there is one."""
        rents = {period: self._shrunk(period) for period in range(1, self._auction.periods + 1)}
        sources = [rent for own in rents.values() for rent in own]
        borders = None
        if flows:
            borders = [rent for period, own in rents.items() for rent in self._by_flow(period, own, flows)]
        elif regions := [region for region in self._network.regions if self._goes_by_border(region)]:
            borders = [
                rent for period, own in rents.items() for rent in self._by_exchange(period, own, regions)
            ]
        gross = added_up(share for rent in borders or sources for share in self._shares(rent))
        lines = entry("congestion income", "congestion income", {**gross, COUPLING: -collected})
        trades = Trades(period_spans(self._auction))
        payments = list(self._remuneration(rights, unused, trades))
        due = total(amount for *_, amount in payments)
        shortfall = max(due - max(total(gross.values()), Decimal(0)), Decimal(0))
        report = CongestionIncome(
            total=collected,
            sources=_summed(sources),
            borders=None if borders is None else _summed(borders),
            remuneration=cents(due),
            shortfall=cents(shortfall),
            notes=list(self._notes),
        )
        paid = self._paid_first(payments, gross, shortfall)
        return report, lines + trades.itemise(paid, "remuneration", "rights remunerated")

    def _rents(self, period: int) -> Iterator[_Rent]:
        hours = self._auction.hours
        prices = {zone: own[period - 1] for zone, own in self._charges.network_prices.items()}
        for region in self._network.regions:
            own = self._result.regions[region.id]
            mix = own.lta[period - 1] if own.lta else None
            for shadow in (shadow for shadow in own.shadow_prices if shadow.period == period):
                row = self._rows.get((region.id, shadow.id, period)) or self._rows.get(
                    (region.id, shadow.id, None)
                )
                if row is None:
                    raise InvalidInput(
                        f"constraint {shadow.id!r} binds and is not in the network; give every TSO's rows"
                    )
                yield _Rent(
                    "constraint",
                    row.id,
                    exact(shadow.price, row.ram, mix.share if mix else 1, hours),
                    row.tso,
                    region.id,
                )
            for border, flow in zip(region.lta, mix.flows if mix else [], strict=False):
                stops = [border.from_zone, *(border.via or []), border.to_zone]
                spread = sum(
                    prices[sink] - prices[source]
                    for source, sink in zip(stops[::2], stops[1::2], strict=True)
                )
                yield _Rent(
                    "allocation",
                    f"{stops[0]}>{stops[-1]}",
                    exact(flow, spread, hours),
                    (stops[0], stops[-1]),
                    region.id,
                )
        for link in self._network.links:
            yield from self._link_rents(link, period, prices)
        for limit in self._network.limits:
            for zone, factor in limit.zones.items():
                position = self._result.net_positions[zone][period - 1]
                amount = exact(factor, self._charge(limit.id, period), position, hours)
                yield _Rent("limit", limit.id, amount, self._zones[zone].tso)

    def _link_rents(self, link: Link, period: int, prices: Mapping[str, float]) -> list[_Rent]:
        """Its spread pays its tariff and the limits that it is in, and the rest is its own."""
        flow, ends = self._result.link_flows[link.id][period - 1], (link.from_zone, link.to_zone)
        source, sink = ends if flow >= 0 else ends[::-1]
        hours = self._auction.hours
        paid = [_Rent("tariff", link.id, exact(abs(flow), in_period(link.tariff, period), hours), ends)]
        paid += [
            _Rent("limit", limit.id, exact(factor, self._charge(limit.id, period), flow, hours), ends)
            for limit in self._network.limits
            if (factor := limit.links.get(link.id))
        ]
        whole = exact(abs(flow), (1 - link.loss) * prices[sink] - prices[source], hours)
        return [*paid, _Rent("link", link.id, whole - _sum(paid), ends)]

    def _charge(self, limit: str, period: int) -> float:
        return float(self._charges.of_limit[limit][period - 1])

    def _shrunk(self, period: int) -> list[_Rent]:
        """To the period's income. Rents only ever shrink, which they do where a price is cut to its limit."""
        rents, result = list(self._rents(period)), self._result
        income = total(
            exact(-(prices[period - 1] or 0.0), result.net_positions[zone][period - 1], self._auction.hours)
            for zone, prices in result.prices.items()
        )
        if (whole := _sum(rents)) and 0 <= income / whole <= Decimal("1.001"):
            return _in_proportion(income, rents)
        return [*rents, _unowned(income - whole)]

    def _by_flow(self, period: int, rents: list[_Rent], flows: BorderFlows) -> list[_Rent]:
        """A period without a grid goes by its constraints."""
        kept = [r for r in rents if r.kind in ("tariff", "limit") or (r.kind == "link" and r.amount < 0)]
        sizes = [rent for rent in self._rents(period) if rent.kind == "link" and rent.amount > 0]
        prices = {
            zone: self._charges.network_prices[zone][period - 1]
            if (price := own[period - 1]) is None
            else price + float(self._charges.on_zone[zone][period - 1])
            for zone, own in self._result.prices.items()
        }
        for one, other in ((a, b) for a in prices for b in prices if f"{a}>{b}" in flows):
            if (flow := flows[f"{one}>{other}"][period - 1]) is None:
                return rents
            sizes.append(self._border(one, other, flow, prices[one] - prices[other]))
        return kept + _in_proportion(_sum(rents) - _sum(kept), sizes)

    def _goes_by_border(self, region: Region) -> bool:
        """Not if that would take income from the TSOs that the rows name, and leave it to nobody."""
        unnamed = [z for z in region.zones if not (self._zones[z].tso or self._zones[z].virtual)]
        if region.borders and unnamed and any(row.tso for row in region.constraints):
            self._notes[f"region {region.id} goes by its constraints, as zone {unnamed[0]} names no TSO"] = (
                None
            )
            return False
        return bool(region.borders)

    def _by_exchange(self, period: int, rents: list[_Rent], regions: list[Region]) -> list[_Rent]:
        shared = [rent for rent in rents if rent.region not in {region.id for region in regions}]
        prices = {zone: own[period - 1] for zone, own in self._charges.network_prices.items()}
        for region in regions:
            sent = {name: own[period - 1] for name, own in self._exchanges[region.id].items()}
            sizes = [
                self._border(b.from_zone, b.to_zone, sent[b.name], prices[b.to_zone] - prices[b.from_zone])
                for b in region.borders
            ]
            shared += _in_proportion(_sum([rent for rent in rents if rent.region == region.id]), sizes)
        return shared

    def _border(self, one: str, other: str, megawatts: float, spread: float) -> _Rent:
        """A virtual zone without a TSO leaves its side to its neighbour."""
        sides = [zone for zone in (self._zones[one], self._zones[other]) if zone.tso or not zone.virtual]
        size = abs(exact(megawatts, spread, self._auction.hours))
        return _Rent("border", f"{one}>{other}", size, sides[0].tso if len(sides) == 1 else (one, other))

    def _shares(self, rent: _Rent) -> list[tuple[Key, Decimal]]:
        if isinstance(rent.owner, tuple):
            return self._sharing.sides(rent.owner, rent.amount)
        return [(tso_account(rent.owner), rent.amount)]

    def _remuneration(
        self, rights: Sequence[Right], unused: UnusedRights, trades: Trades
    ) -> Iterator[Payment]:
        for right in rights:
            border, left = (right.from_zone, right.to_zone), right.megawatts - right.nominated
            source, sink = (
                self._result.prices.get(zone, [None] * right.period)[right.period - 1] for zone in border
            )
            if (right.product == "option" and unused == "lose") or not left:
                continue
            if source is None or sink is None:
                self._notes[
                    f"the rights on {'>'.join(border)} are not remunerated, as a price is not known"
                ] = None
                continue
            spread = exact(sink) - exact(source)
            paid = spread if right.product == "obligation" else max(spread, Decimal(0))
            trades.add(
                ("participant", right.participant), ">".join(border), right.period, exact(left), float(paid)
            )
            yield right.participant, border, paid * exact(left, self._auction.hours)

    def _paid_first(
        self, payments: list[Payment], gross: Mapping[Key, Decimal], shortfall: Decimal
    ) -> list[Line]:
        """Out of every TSO's income alike. The rest falls on the TSOs of the rights' borders."""
        holders = added_up((("participant", participant), amount) for participant, _, amount in payments)
        sides = added_up(
            side for _, border, amount in payments for side in self._sharing.sides(border, -amount)
        )
        due = total(holders.values())
        if due <= 0:  # Obligations may pay in.
            return entry("remuneration", "rights remunerated", holders | sides)
        covered, short = due - shortfall, {tso: amount * shortfall / due for tso, amount in sides.items()}
        payers = {tso: -amount * covered / total(gross.values()) for tso, amount in gross.items() if covered}
        lines = entry("remuneration", "rights remunerated", holders | payers | {COUPLING: -shortfall})
        return lines + entry("shortfall", "shortfall", short | {COUPLING: shortfall})


def _sum(rents: Sequence[_Rent]) -> Decimal:
    return total(rent.amount for rent in rents)


def _unowned(amount: Decimal) -> _Rent:
    return _Rent("other", "prices at their limits", amount, None)


def _in_proportion(amount: Decimal, sizes: list[_Rent]) -> list[_Rent]:
    if not (whole := _sum(sizes)):
        return [_unowned(amount)]
    return [replace(rent, amount=rent.amount * amount / whole) for rent in sizes]


def _summed(rents: Sequence[_Rent]) -> list[IncomeSource]:
    sums: dict[tuple[str, str], Decimal] = {}
    for rent in rents:
        sums[rent.kind, rent.id] = sums.get((rent.kind, rent.id), Decimal(0)) + rent.amount
    ranked = sorted(sums.items(), key=lambda item: (-item[1], item[0]))
    return [
        IncomeSource.model_validate({"kind": kind, "id": name, "amount": cents(amount)})
        for (kind, name), amount in ranked
        if cents(amount)
    ]
