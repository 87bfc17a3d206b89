"""A day's firm schedules over all its markets, and the capacity that they leave."""

from fmc_lib.domain import one_period, remaining, scheduled_exchanges
from fmc_lib.service import Auctions
from fmc_lib.storage import Database
from fmc_schemas import Network, Schedules
from fmc_schemas.balancing import BalancedPeriod
from fmc_schemas.dispatch import RedispatchPlan
from fmc_tso.activation.decisions import PERIODS, PLANS
from fmc_tso.capacity.service import Domains
from fmc_tso.intraday import added, nothing
from fmc_tso.intraday.service import Stages
from fmc_tso.schedules.service import Scheduling


class FirmSchedules:
    """`day` is the id of a day-ahead auction."""

    def __init__(
        self, database: Database, known: Auctions, domains: Domains, auctioned: Scheduling, stages: Stages
    ) -> None:
        self._database, self._auctions, self._domains = database, known, domains
        self._auctioned, self._stages = auctioned, stages

    def traded(self, day: str) -> Schedules:
        """Returns the sum of the day-ahead auction, the firm intraday auctions and the checked trades."""
        intraday = [self._stages.continuous(day)]
        intraday += map(self._auctioned.stored, sorted(set(self._auctions.of_day(day, "firm")) - {day}))
        network, later, first = self._domains.network(day), added(intraday), self._auctioned.firm(day)
        links = [link.model_copy(update={"loss": 0.0}) for link in network.links]
        exchanges = scheduled_exchanges(
            network.model_copy(update={"links": links}), later.net_positions, later.link_flows
        )
        total = added([first, later.model_copy(update={"exchanges": exchanges})])
        return total.model_copy(update={"nominations": first.nominations})

    def with_balancing(self, day: str) -> Schedules:
        """Returns the net positions and link flows of all that is traded or balanced."""
        return added([self.traded(day).model_copy(update={"exchanges": {}}), self._balanced(day)])

    def balanced_periods(self, day: str) -> list[BalancedPeriod]:
        """Returns the firm ones, as anyone may see them."""
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            periods = PERIODS.read(connection, day).values()
        return [period.model_copy(update={"activated": {}}) for period in periods]

    def plans(self, day: str) -> list[RedispatchPlan]:
        """Returns the firm plans of redispatch."""
        self._auctions.day_ahead(day)
        with self._database.reading() as connection:
            return list(PLANS.read(connection, day).values())

    def left_in(self, day: str, period: int) -> Network:
        """Returns what is left of one period. The balancing of those beside it counts for the ramps."""
        auction, left = self._auctions.day_ahead(day), self._stages.left(day).network
        if left.limits:
            used, bare = self._balanced(day), Network(links=left.links, limits=left.limits)
            limits = remaining(auction, bare, used.net_positions, used.link_flows).limits
            left = left.model_copy(update={"limits": limits})
        return one_period(left, period, auction.periods)

    def _balanced(self, day: str) -> Schedules:
        sums = nothing(self._auctioned.stored(day))
        for balanced in self.balanced_periods(day):
            for series, found in (
                (sums.net_positions, balanced.net_positions),
                (sums.link_flows, balanced.link_flows),
            ):
                for name, values in series.items():
                    values[balanced.period - 1] = found.get(name, 0.0)
        return sums
