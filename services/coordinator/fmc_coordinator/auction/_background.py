"""What explains a published result. The peers are asked when somebody looks, so no run waits for it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache, partial
from typing import TypeVar

from pydantic import BaseModel

from fmc_coordinator.auction.run import Abandoned, Calls, Lost, Patience, joint_domain, may_pass
from fmc_coordinator.peers import Directory
from fmc_lib.connection import Connection
from fmc_lib.errors import NotYet
from fmc_lib.service import Auctions
from fmc_schemas import Auction, ByZone, Network, PublicResult
from fmc_schemas.welfare import Welfare, ZoneWelfare, by_zone, tariffs_paid

M = TypeVar("M", bound=BaseModel)

_TSO_SECONDS, _EXCHANGE_SECONDS = 10.0, 300.0
_SECONDS_AFTER_A_FAULT = 5.0
_WELFARES_KEPT = 16


class Background:
    def __init__(self, auctions: Auctions, directory: Directory, calls: Callable[[str], Calls]) -> None:
        self._auctions, self._directory, self._calls = auctions, directory, calls
        self._networks = lru_cache(4)(self._network)
        self._welfares: dict[str, Welfare] = {}
        self._asking = {"network": threading.Lock(), "welfare": threading.Lock()}
        self._not_before: dict[tuple[str, str], float] = {}

    def network(self, auction_id: str) -> Network:
        with self._in_turn("network", auction_id):
            return self._networks(auction_id)

    def welfare(self, auction_id: str, auction: Auction, result: PublicResult) -> Welfare:
        if (welfare := self._welfares.get(auction_id)) is None:
            hosts = {
                book: exchange
                for book, exchange in self._directory.hosts(auction).items()
                if book.zone not in result.decoupled_zones and book.exchange not in result.decoupled_exchanges
            }
            # Only tariffs need the network, and only links have them.
            tariffs = tariffs_paid(auction, self.network(auction_id), result) if result.link_flows else 0.0
            with self._in_turn("welfare", auction_id):
                if (welfare := self._welfares.get(auction_id)) is None:
                    exchanges = list(dict.fromkeys(hosts.values()))
                    answers = self._ask(
                        auction_id, exchanges, "GET welfare", ByZone[ZoneWelfare], _EXCHANGE_SECONDS
                    )
                    parts = [
                        (b.zone, own) for b, px in hosts.items() if (own := answers[px].zones.get(b.zone))
                    ]
                    zones = by_zone(parts)
                    unanswered = sum(not zone.virtual for zone in auction.zones) - len(zones)
                    if len(parts) < len(hosts) or unanswered > len(result.decoupled_zones):
                        raise NotYet("no exchange answers for one of the auction's zones")
                    welfare = self._welfares[auction_id] = Welfare.of(result, zones, tariffs)
                    if len(self._welfares) > _WELFARES_KEPT:
                        del self._welfares[next(iter(self._welfares))]
        return welfare

    def _network(self, auction_id: str) -> Network:
        answers = self._ask(auction_id, self._directory.tsos, "GET domain", Network, _TSO_SECONDS)
        return joint_domain(
            self._auctions.definition(auction_id), {tso.name: network for tso, network in answers.items()}
        )

    def _ask(
        self, auction_id: str, peers: list[Connection], step: str, answer: type[M], seconds: float
    ) -> dict[Connection, M]:
        once = Patience(-math.inf, seconds, seconds, may_pass)
        with closing(self._calls(auction_id)) as calls:
            answers = calls.together([partial(calls.ask, peer, once, step, answer) for peer in peers])
        return dict(zip(peers, answers, strict=True))

    @contextmanager
    def _in_turn(self, what: str, auction_id: str) -> Iterator[None]:
        """Anyone may look, so many who do must cost the peers, and this service's threads, little."""
        if time.monotonic() < self._not_before.get((what, auction_id), 0):
            raise NotYet(f"a party did not answer for the {what} a moment ago; try again")
        if not self._asking[what].acquire(timeout=2):
            raise NotYet(f"the {what} is being worked out; try again")
        try:
            yield
        except (Lost, Abandoned) as error:
            now = time.monotonic()
            waiting = {asked: until for asked, until in self._not_before.items() if until > now}
            self._not_before = waiting | {(what, auction_id): now + _SECONDS_AFTER_A_FAULT}
            raise NotYet(f"a party does not answer for the {what}: {error}") from None
        finally:
            self._asking[what].release()
