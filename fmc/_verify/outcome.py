"""A case and its result side by side, as arrays over the periods."""

import numpy as np

from fmc._verify.network import Direction, Domain, LimitedSum
from fmc._verify.tolerances import Floats
from fmc._verify.trades import Trades
from fmc_schemas import Case, Result


class Outcome:
    """Positions are added up from the accepted orders, never taken on trust."""

    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result, periods = case, result, case.periods
        self.coupled = {zone.id for zone in case.zones}.difference(result.decoupled_zones)
        self.prices = {zone: np.array(prices, float) for zone, prices in result.prices.items()}
        self.uncut = self.prices | {zone: np.array(p, float) for zone, p in result.uncut_prices.items()}
        self.trades = [
            Trades(zone, exchange, book, result, periods)
            for zone, books in case.books_by_exchange().items()
            for exchange, book in books.items()
            if zone in self.coupled and exchange not in result.decoupled_exchanges and any(book.orders())
        ]
        self.bids = [
            (bid, result.price_difference_bids.get(bid.id, 0.0)) for bid in case.price_difference_bids
        ]
        self.limits = [LimitedSum(limit, result, periods) for limit in case.network.limits]
        self.links = []
        for link in case.network.links:
            flows = np.array(result.link_flows[link.id], float)
            self.links.append([Direction(link, flows, forward, self.limits) for forward in (True, False)])
        self.domains = [Domain(region, result.regions[region.id], periods) for region in case.network.regions]
        self.net_positions = self._net_positions()
        self.regional_positions = self._regional_positions()

    def seen_by_region(self, domain: Domain) -> Floats:
        """Its zones' uncut prices, raised by what limits charge on their net positions."""
        prices = domain.stacked(self.uncut)
        for each in self.limits:
            prices += np.outer([each.limit.zones.get(zone, 0.0) for zone in domain.region.zones], each.charge)
        return prices

    def _net_positions(self) -> dict[str, Floats]:
        exports = {zone.id: np.zeros(self.case.periods) for zone in self.case.zones}
        for trades in self.trades:
            exports[trades.zone] += trades.exports
        for bid, moved in self.bids:
            exports[bid.from_zone][bid.period - 1] += moved
            exports[bid.to_zone][bid.period - 1] -= moved
        return exports

    def _regional_positions(self) -> dict[str, Floats]:
        positions = {zone: exports.copy() for zone, exports in self.net_positions.items()}
        for way in (way for link in self.links for way in link):
            positions[way.sender] -= way.sent
            positions[way.receiver] += way.efficiency * way.sent
        return positions
