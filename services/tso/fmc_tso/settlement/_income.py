"""Congestion income: where it arises, what the rights take of it, and how the TSOs share the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from fmc_lib.ledger import COUPLING, Key, added_up, cents, entry, exact, total
from fmc_schemas import Auction, InvalidInput, Network, PublicResult
from fmc_schemas.money import CongestionIncome, IncomeSource, Line
from fmc_schemas.rights import Right
from fmc_tso.settlement._sharing import Border, Payment, Sharing, tso_account

UnusedRights = Literal["sell", "lose"]
BorderFlows = Mapping[str, Sequence[float | None]]


@dataclass(frozen=True)
class _Rent:
    kind: Literal["constraint", "link", "allocation", "border", "other"]
    id: str
    amount: Decimal
    owner: str | Border | None


class Income:
    def __init__(
        self, auction: Auction, network: Network, result: PublicResult, keys: Mapping[str, float]
    ) -> None:
        self._auction, self._network, self._result = auction, network, result
        self._sharing = Sharing(auction, keys)
        self._uncut = {
            zone: result.uncut_prices.get(zone) or [p or 0.0 for p in prices]
            for zone, prices in result.prices.items()
        }
        self._rows = {(r.id, row.id, row.period): row for r in network.regions for row in r.constraints}
        self._notes: dict[str, None] = {}

    def settle(
        self, collected: Decimal, rights: Sequence[Right], unused: UnusedRights, flows: BorderFlows | None
    ) -> tuple[CongestionIncome, list[Line]]:
        """`collected` is what the coupling hands over. With `flows` from a grid model, borders share it."""
        periods = range(1, self._auction.periods + 1)
        sources = [
            rent for period in periods for rent in self._scaled(period, list(self._rents(period)), False)
        ]
        borders = [rent for period in periods for rent in self._by_border(period, flows)] if flows else None
        gross = added_up(share for rent in borders or sources for share in self._shares(rent))
        lines = entry("congestion income", "congestion income", {**gross, COUPLING: -collected})
        payments = list(self._remuneration(rights, unused))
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
        return report, lines + self._paid_first(payments, gross, shortfall)

    def _rents(self, period: int) -> Iterator[_Rent]:
        hours, prices = self._auction.hours, {zone: own[period - 1] for zone, own in self._uncut.items()}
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
                )
            for border, flow in zip(region.lta, mix.flows if mix else [], strict=False):
                stops = [border.from_zone, *(border.via or []), border.to_zone]
                spread = sum(
                    prices[sink] - prices[source]
                    for source, sink in zip(stops[::2], stops[1::2], strict=True)
                )
                yield _Rent(
                    "allocation", f"{stops[0]}>{stops[-1]}", exact(flow, spread, hours), (stops[0], stops[-1])
                )
        for link in self._network.links:
            flow, ends = self._result.link_flows[link.id][period - 1], (link.from_zone, link.to_zone)
            source, sink = ends if flow >= 0 else ends[::-1]
            yield _Rent(
                "link",
                link.id,
                exact(abs(flow), (1 - link.loss) * prices[sink] - prices[source], hours),
                ends,
            )

    def _by_border(self, period: int, flows: BorderFlows) -> list[_Rent]:
        """A period without a grid goes by its constraints."""
        rents, result, hours = list(self._rents(period)), self._result, self._auction.hours
        sizes = [
            _Rent(rent.kind, rent.id, abs(rent.amount), rent.owner) for rent in rents if rent.kind == "link"
        ]
        for one, other in ((a, b) for a in result.prices for b in result.prices if f"{a}>{b}" in flows):
            if (flow := flows[f"{one}>{other}"][period - 1]) is None:
                return self._scaled(period, rents, False)
            ends = (
                self._uncut[z][period - 1] if (p := result.prices[z][period - 1]) is None else p
                for z in (one, other)
            )
            sizes.append(
                _Rent(
                    "border", f"{one}>{other}", abs(exact(flow, next(ends) - next(ends), hours)), (one, other)
                )
            )
        return self._scaled(period, sizes, True)

    def _scaled(self, period: int, rents: list[_Rent], freely: bool) -> list[_Rent]:
        """To the period's income. Rents only ever shrink, which they do where a price is cut to its limit."""
        result = self._result
        income = total(
            exact(-(prices[period - 1] or 0.0), result.net_positions[zone][period - 1], self._auction.hours)
            for zone, prices in result.prices.items()
        )
        whole = total(rent.amount for rent in rents)
        if whole and (freely or 0 <= income / whole <= Decimal("1.001")):
            return [_Rent(rent.kind, rent.id, rent.amount * income / whole, rent.owner) for rent in rents]
        return [*rents, _Rent("other", "prices at their limits", income - whole, None)]

    def _shares(self, rent: _Rent) -> list[tuple[Key, Decimal]]:
        if isinstance(rent.owner, tuple):
            return self._sharing.sides(rent.owner, rent.amount)
        return [(tso_account(rent.owner), rent.amount)]

    def _remuneration(self, rights: Sequence[Right], unused: UnusedRights) -> Iterator[Payment]:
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
