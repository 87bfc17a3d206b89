"""S9: couples the TSOs' needs and bids for a period, within what intraday has left. It learns no provider."""

import logging
from collections.abc import Mapping
from functools import partial

from fmc_coordinator.activation.joint import Joint
from fmc_coordinator.intraday.service import Intraday
from fmc_coordinator.peers import ask_each
from fmc_coordinator.settings import CoordinatorSettings
from fmc_lib.balancing import balance_period, bid_faults
from fmc_lib.clearing.search import ClearingFailed
from fmc_lib.connection import Connection
from fmc_lib.domain import jointly_remaining, without_zones
from fmc_lib.errors import Conflict, NotFound, NotYet
from fmc_lib.jobs import ONCE, Job, Jobs
from fmc_lib.service import Auctions, DayPeriod, periods_due
from fmc_schemas import Auction, InvalidInput
from fmc_schemas.balancing import BalancedPeriod, BalancingBid, BalancingPool
from fmc_schemas.faults import refuse

_TOLERANCE_MW = 0.01
_log = logging.getLogger(__name__)


class _BalancedAlone(Conflict):
    """Nothing is left to couple."""


class JointBalancing:
    def __init__(
        self,
        settings: CoordinatorSettings,
        known: Auctions,
        joint: Joint[BalancedPeriod],
        intraday: Intraday,
        jobs: Jobs,
    ) -> None:
        self._settings, self._joint, self._intraday = settings, joint, intraday
        if (minutes := settings.balancing_minutes) is not None:
            due = partial(periods_due, known, "published", minutes)
            job = Job("balance", due, self._balance_if_open, every=ONCE, pauses=(0.5, 5), calls_peers=True)
            jobs.add(job)

    def periods(self, day: str) -> list[BalancedPeriod]:
        return list(self._joint.decided(day).values())

    def balance(self, day: str, period: int) -> BalancedPeriod:
        """A TSO that does not answer, or does not promise, is left to balance alone."""
        joint, patience = self._joint, self._settings.balancing_patience
        with joint.deciding(day) as auction:
            if period > auction.periods:
                raise NotFound(f"the day has no period {period}")
            if firm := joint.decided(day, period).get(period):
                return firm
            joint.deliver_owed(day, period)
            traded, path = self._traded(day, period), joint.path(day, "periods", period, "closure")
            pools, failures = ask_each(
                joint.tsos, lambda tso: tso.call("POST", path, BalancingPool, timeout=patience)
            )
            for tso, pool in pools.items():
                if any(abs(pool.traded.get(zone, 0.0) - mw) > _TOLERANCE_MW for zone, mw in traded.items()):
                    raise NotYet(f"{tso.name} has not checked every intraday trade of period {period} yet")
            while pools:
                balanced = self._cleared(day, auction, period, pools)
                failures |= (refused := joint.agree(day, period, balanced, pools))
                if not refused:
                    for error in failures.values():
                        _log.warning(
                            "period %d is balanced without a TSO: %s", period, error, extra={"auction": day}
                        )
                    return balanced.model_copy(update={"activated": {}})
                pools = {tso: pool for tso, pool in pools.items() if tso not in refused}
        is_firm = all(error.status == 409 and "is firm already" in str(error) for error in failures.values())
        is_outage = all(not error.status or error.status >= 500 for error in failures.values())
        raise (_BalancedAlone if is_firm else NotYet if is_outage else Conflict)(
            f"no TSO takes part in period {period}: {'; '.join(map(str, failures.values()))}"
        )

    def _balance_if_open(self, due: DayPeriod) -> None:
        try:
            self.balance(*due)
        except _BalancedAlone:
            _log.warning("every TSO has balanced period %d alone", due.period, extra={"auction": due.day})

    def _traded(self, day: str, period: int) -> dict[str, float]:
        try:
            first_open = self._intraday.status(day).first_open_period
        except NotFound:
            return {}
        if first_open is not None and first_open <= period:
            raise Conflict(f"period {period} is still traded continuously")
        return {zone: own[period - 1] for zone, own in self._intraday.positions(day).net_positions.items()}

    def _cleared(
        self, day: str, auction: Auction, period: int, pools: Mapping[Connection, BalancingPool]
    ) -> BalancedPeriod:
        needs: dict[str, float] = {}
        for zone, megawatts in (own for pool in pools.values() for own in pool.needs.items()):
            needs[zone] = needs.get(zone, 0.0) + megawatts
        bids = [_prefixed(bid, self._joint.prefix(tso)) for tso, pool in pools.items() for bid in pool.bids]
        absent = [zone.id for zone in auction.zones if not zone.virtual and zone.id not in needs]
        if not absent and len(pools) < len(self._joint.tsos):  # Its rows could be anywhere.
            absent = list(needs)
        try:
            refuse(bid_faults(bids, auction))
            network = without_zones(
                jointly_remaining({tso.name: pool.network for tso, pool in pools.items()}), absent
            )
            return balance_period(auction, period, network, bids, needs, self._settings.balancing_time_limit)
        except (ClearingFailed, InvalidInput) as error:
            raise Conflict(
                f"period {period} could not be coupled, so each TSO must balance alone: {error}"
            ) from None


def _prefixed(bid: BalancingBid, prefix: str) -> BalancingBid:
    names = {
        field: prefix + name for field in ("id", "parent", "exclusive_group") if (name := getattr(bid, field))
    }
    return bid.model_copy(update=names)
