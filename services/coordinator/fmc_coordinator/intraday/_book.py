"""A day's shared book in memory. It turns events into an entry, and stores nothing."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fmc_coordinator.intraday._entries import BookedTrade, Entry, Regime, Standing
from fmc_lib.matching import Capacity, Market, Match, Order, Resting, routed
from fmc_schemas import Auction, Link, Network
from fmc_schemas.base import each_period
from fmc_schemas.continuous import AnonymousOrder, Halts, PublicTrade
from fmc_schemas.shared_book import Cancel, Report

Moved = tuple[str, str, int, int, float]  # from, to, period, periods, MW


class SharedBook:
    def __init__(
        self,
        auction: Auction,
        standing: Standing,
        network: Network | None = None,
        resting: Iterable[Resting] = (),
        moved: Iterable[Moved] = (),
    ) -> None:
        """`moved` is what has been traded since the stage began."""
        self.auction, self.standing, self._network = auction, standing, network
        self._tenths = {zone.id: np.zeros(auction.periods, dtype=np.int64) for zone in auction.zones}
        for move in moved:
            self._move(*move)
        self.market = Market(self._capacity(), resting, standing.regime.halts.zones)

    def positions(self) -> dict[str, list[float]]:
        """Since the stage began."""
        return {zone: (tenths / 10).tolist() for zone, tenths in self._tenths.items()}

    def routing(self) -> tuple[Auction, Network, dict[str, list[float]]]:
        """What `routed` needs. It stays true while the book goes on."""
        return self.auction, self._open_network(), self.positions()

    def flows_to_fix(self, closed_through: int, halts: Halts) -> dict[str, list[float]]:
        """A link keeps its flow in a period that has closed, and all day while its border is halted."""
        if not (self._network and self._network.links):
            return {}
        flows = routed(*self.routing())
        return fixed_flows(self._network, flows, closed_through, halts)

    def take(self, entry: Entry) -> None:
        """Applies the entry's events, and adds to it what comes of them."""
        exchange = entry.exchange or ""
        for event in entry.events:
            if isinstance(event, Cancel):
                if self.market.cancel(key := _key(exchange, event.cancel)):
                    self._report(entry, key, "cancelled")
            elif reason := self._objection(_key(exchange, event.id), event):
                self._tell(entry, exchange, order=event.id, status="refused", reason=reason)
            else:
                self._submit(entry, Order(**event.model_dump())._replace(id=_key(exchange, event.id)))

    def change(self, entry: Entry, regime: Regime) -> None:
        """The same for a new regime, and for the entry's network if it has one."""
        before, self.standing.regime = self.standing.regime, regime
        for gone in self.market.expire(regime.closed_through):
            self._report(entry, gone.order.id, "expired")
        if entry.network is not None:
            self._network, self.standing.trades_before_stage = entry.network, self.standing.trades
            for tenths in self._tenths.values():
                tenths[:] = 0
        if (
            entry.network is not None
            or before.model_copy(update={"closed_through": regime.closed_through}) != regime
        ):
            self._record(entry, self.market.reopen(self._capacity(), regime.halts.zones))

    def _objection(self, key: str, order: AnonymousOrder) -> str | None:
        regime = self.standing.regime
        if order.period <= regime.closed_through:
            return f"the contracts that begin in period {order.period} have closed"
        if order.zone in regime.halts.zones:
            return f"trading in zone {order.zone!r} is halted"
        return "an order with this id is resting" if self.market.resting(key) else None

    def _submit(self, entry: Entry, order: Order) -> None:
        matches = self.market.submit(order)
        self._record(entry, matches, order.id)
        filled = sum(own.quantity for own in matches if order.id in (own.sale.id, own.purchase.id))
        whole = round(filled, 1) >= order.quantity
        self._report(entry, order.id, "filled" if whole else "dropped")

    def _record(self, entry: Entry, matches: Sequence[Match], incoming: str | None = None) -> None:
        for sale, purchase, quantity, price in matches:
            self.standing.trades += 1
            public = PublicTrade(
                number=self.standing.trades,
                at=entry.at,
                period=sale.period,
                periods=sale.periods,
                sell_zone=sale.zone,
                buy_zone=purchase.zone,
                quantity=quantity,
                price=round(price, 3),
            )
            (seller, sold), (buyer, bought) = json.loads(sale.id), json.loads(purchase.id)
            entry.trades.append(
                BookedTrade(**dict(public), seller=seller, sale=sold, buyer=buyer, purchase=bought)
            )
            self._move(sale.zone, purchase.zone, sale.period, sale.periods, quantity)
            for order in (sale, purchase):
                # The incoming order's fate is told once, after all its trades.
                ended = "resting" if order.id == incoming else "filled"
                self._report(entry, order.id, ended, trade=public, side=order.side)

    def _report(self, entry: Entry, key: str, if_gone: str, **more: Any) -> None:
        resting = entry.resting[key] = self.market.resting(key)
        exchange, order = json.loads(key)
        self._tell(entry, exchange, order=order, status="resting" if resting else if_gone, **more)

    def _tell(self, entry: Entry, exchange: str, **report: Any) -> None:
        number = self.standing.reports[exchange] = self.standing.reports.get(exchange, 0) + 1
        entry.reports.append((exchange, Report(number=number, **report)))

    def _move(self, source: str, sink: str, period: int, periods: int, megawatts: float) -> None:
        for zone, sign in ((source, 1), (sink, -1)):
            self._tenths[zone][period - 1 : period - 1 + periods] += sign * round(10 * megawatts)

    def _capacity(self) -> Capacity | None:
        regime = self.standing.regime
        if regime.paused_because or self._network is None:
            return None
        closed = [(border.from_zone, border.to_zone) for border in regime.halts.borders]
        return Capacity(self.auction, self._open_network(), self.positions(), closed)

    def _open_network(self) -> Network:
        network, fixed = self._network or Network(), self.standing.regime.fixed_flows
        links = [_with_flows(link, fixed.get(link.id, []), self.auction.periods) for link in network.links]
        return network.model_copy(update={"links": links})


def fixed_flows(
    network: Network, flows: dict[str, list[float]], closed_through: int, halts: Halts
) -> dict[str, list[float]]:
    halted = [{border.from_zone, border.to_zone} for border in halts.borders]
    return {
        link.id: flows[link.id][: None if {link.from_zone, link.to_zone} in halted else closed_through]
        for link in network.links
    }


def _with_flows(link: Link, flows: list[float], periods: int) -> Link:
    forward, backward = (
        each_period(link.capacity_forward, periods),
        each_period(link.capacity_backward, periods),
    )
    return link.model_copy(
        update={
            "capacity_forward": [*flows, *forward[len(flows) :]],
            "capacity_backward": [*(-flow for flow in flows), *backward[len(flows) :]],
        }
    )


def _key(exchange: str, order: str) -> str:
    return json.dumps([exchange, order])
