"""The sides of continuous trades, which an exchange and the coordinator must add up alike."""

from typing import Generic, Protocol, TypeVar

from fmc_lib.ledger._entries import Key, exact
from fmc_lib.ledger._trades import Trades, period_spans
from fmc_schemas import Auction

G = TypeVar("G", str, tuple[str, str])


class _Traded(Protocol):
    @property
    def period(self) -> int: ...
    @property
    def periods(self) -> int: ...
    @property
    def quantity(self) -> float: ...
    @property
    def price(self) -> float: ...


class ContinuousTrades(Generic[G]):
    def __init__(self, auction: Auction) -> None:
        self._spans = period_spans(auction)
        self._groups: dict[G, Trades] = {}

    def add(self, group: G, account: Key, zone: str, side: str, trade: _Traded) -> None:
        if group not in self._groups:
            self._groups[group] = Trades(self._spans)
        sold = exact(trade.quantity if side == "sell" else -trade.quantity)
        for period in range(trade.period, trade.period + trade.periods):
            self._groups[group].add(account, zone, period, sold, trade.price)

    def grouped(self) -> list[tuple[G, Trades]]:
        return sorted(self._groups.items())
