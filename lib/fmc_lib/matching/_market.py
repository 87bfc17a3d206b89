"""The rules of continuous trading: who meets whom, at what price, and what rests."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from heapq import heapify, heappop, heappush

from fmc_lib.matching._book import Book, Entry, Side
from fmc_lib.matching._capacity import Capacity
from fmc_lib.matching._orders import Contract, Event, Match, Order, Resting

Levels = list[tuple[float, float]]


class Market:
    """Without a capacity, each zone trades alone. Orders of a halted zone rest and do not trade.

    It books its trades on the capacity that it is given. `SolverFailed` leaves it half way through an order:
    build it again from the resting orders and positions that stood before."""

    def __init__(
        self, capacity: Capacity | None = None, resting: Iterable[Resting] = (), halted: Collection[str] = ()
    ) -> None:
        self._capacity, self._halted = capacity, frozenset(halted)
        self._books: defaultdict[Contract, Book] = defaultdict(Book)
        self._entries: dict[str, Entry] = {}
        self._clock = 0
        for order, left, shown, time in resting:
            entry = self._admitted(order)
            entry.left, entry.shown, entry.time = round(left * 10), round(shown * 10), time
            self._clock = max(self._clock, time)
            self._enter(entry)
        # The contracts in which resting orders may cross and have room. In all others, none do.
        self._unsettled = set(self._books)

    def count(self) -> int:
        """How many orders rest."""
        return len(self._entries)

    def submit(self, order: Order) -> list[Match]:
        """The order's own trades, then those of resting orders for which it freed capacity."""
        entry = self._admitted(order)
        if order.zone in self._halted or (order.restriction == "fok" and not self._fills(order)):
            matches = []
        else:
            matches = self._sweep(entry)
        if entry.left and order.restriction is None:
            self._show(entry)
        if matches and (self._capacity or self._unsettled):
            matches += self._settle()
        return matches

    def cancel(self, id: str) -> Resting | None:
        if (entry := self._entries.get(id)) is None:
            return None
        resting = entry.resting()
        self._remove(entry)
        return resting

    def replay(self, events: Iterable[Event]) -> list[Match]:
        matches: list[Match] = []
        for event in events:
            if isinstance(event, str):
                self.cancel(event)
            else:
                matches += self.submit(event)
        return matches

    def resting(self, id: str) -> Resting | None:
        entry = self._entries.get(id)
        return None if entry is None else entry.resting()

    def expire(self, period: int) -> list[Resting]:
        """Removes every contract that begins in this period or before. Its orders come oldest first."""
        expired = []
        for contract in [contract for contract in self._books if contract[0] <= period]:
            book = self._books.pop(contract)
            for queue in (*book.sales.values(), *book.purchases.values()):
                expired += [self._entries.pop(entry.order.id).resting() for _, _, entry in queue]
        if self._capacity:
            self._capacity.forget(period)
        return sorted(expired, key=lambda resting: resting.time)

    def reopen(self, capacity: Capacity | None, halted: Collection[str] = ()) -> list[Match]:
        """Goes on within another network, and trades the resting orders that it has room for."""
        if capacity:
            for entry in self._entries.values():
                capacity.require(entry.order)
        self._capacity, self._halted, self._unsettled = capacity, frozenset(halted), set(self._books)
        return self._settle()

    def view(self, zone: str, period: int, periods: int, depth: int) -> tuple[Levels, Levels]:
        """The bids and asks that an order in this zone could meet, as price and shown MW, best first."""
        book = self._books.get((period, periods))
        if book is None or zone in self._halted:
            return [], []
        return self._levels(book.purchases, zone, depth), self._levels(book.sales, zone, depth)

    def _admitted(self, order: Order) -> Entry:
        if order.id in self._entries:
            raise ValueError(f"order {order.id!r} is in the book already")
        entry = Entry(order)
        if entry.left < 1 or (order.peak is not None and round(order.peak * 10) < 1):
            raise ValueError(f"order {order.id!r} shows less than a tenth of a MW")
        if self._capacity:
            self._capacity.require(order)
        return entry

    def _sweep(self, entry: Entry) -> list[Match]:
        """A new order takes the best crossing order with room, at that order's price, again and again."""
        order = entry.order
        matches: list[Match] = []
        sells, opposite = order.side == "sell", self._opposite(order)
        while entry.left:
            for rank, _, other in opposite.best(self._halted):
                if rank + entry.rank > 0:
                    return matches
                if tenths := self._carry(other.order, order.zone, min(entry.left, other.shown)):
                    break
            else:
                return matches
            sale, purchase = (order, other.order) if sells else (other.order, order)
            matches.append(Match(sale, purchase, tenths / 10, other.order.price))
            entry.left -= tenths
            self._fill(other, tenths)
        return matches

    def _settle(self) -> list[Match]:
        """Resting orders that cross and have room trade at their mean price, greatest spread first."""
        matches: list[Match] = []
        while True:
            for *_, sale, purchase in self._crossing():
                if tenths := self._carry(sale.order, purchase.order.zone, min(sale.shown, purchase.shown)):
                    break
            else:
                self._unsettled.clear()
                return matches
            price = (sale.order.price + purchase.order.price) / 2
            matches.append(Match(sale.order, purchase.order, tenths / 10, price))
            self._fill(sale, tenths)
            self._fill(purchase, tenths)

    def _crossing(self) -> list[tuple[int, int, int, Entry, Entry]]:
        """The pairs that are not known to be blocked, in the order in which they may trade."""
        if self._capacity:
            self._unsettled |= self._capacity.freed()
        pairs = []
        for contract in sorted(self._unsettled):
            blocked = self._capacity.blocked(contract) if self._capacity else ()
            book = self._books.get(contract)
            own = [
                (sale.rank + purchase.rank, sale.time, purchase.time, sale, purchase)
                for sale, purchase in (book.crossing(self._halted) if book else ())
                if (sale.order.zone, purchase.order.zone) not in blocked
            ]
            pairs += own
            if not own:
                self._unsettled.remove(contract)
        return sorted(pairs)

    def _carry(self, order: Order, zone: str, tenths: int) -> int:
        """Books as much as there is room for between an order and its counterpart's zone."""
        if order.zone == zone:
            return tenths
        if self._capacity is None:
            return 0
        direction = (order.zone, zone) if order.side == "sell" else (zone, order.zone)
        return self._capacity.carry((order.period, order.periods), direction, tenths)

    def _fills(self, order: Order) -> bool:
        """Whether it would be filled whole. It sweeps copies of the orders that it could get to."""
        entry, reachable = Entry(order), []
        for queue in self._opposite(order).values():
            tenths = 0
            for rank, _, other in queue:
                if rank + entry.rank > 0 or tenths >= entry.left:
                    break
                tenths += other.shown
                reachable.append(other.resting())
        if sum(round(resting.left * 10) for resting in reachable) < entry.left:
            return False
        with _tentatively(self._capacity):
            Market(self._capacity, reachable, self._halted)._sweep(entry)
        return not entry.left

    def _levels(self, side: Side, zone: str, depth: int) -> Levels:
        """Once an order is cut short, the worse ones of its zone cannot be met."""
        queues = {name: iter(queue) for name, queue in side.items() if name not in self._halted}
        best = [place for queue in queues.values() if (place := next(queue, None))]
        heapify(best)
        levels: dict[float, int] = {}
        with _tentatively(self._capacity):
            while best:
                entry = heappop(best)[2]
                price = entry.order.price
                if price not in levels and len(levels) >= depth:
                    break
                if tenths := self._carry(entry.order, zone, entry.shown):
                    levels[price] = levels.get(price, 0) + tenths
                if tenths == entry.shown and (place := next(queues[entry.order.zone], None)):
                    heappush(best, place)
        return [(price, tenths / 10) for price, tenths in levels.items()]

    def _opposite(self, order: Order) -> Side:
        book = self._books[order.period, order.periods]
        return book.purchases if order.side == "sell" else book.sales

    def _fill(self, entry: Entry, tenths: int) -> None:
        entry.left -= tenths
        entry.shown -= tenths
        if not entry.shown:
            self._remove(entry)
            if entry.left:
                self._show(entry)

    def _show(self, entry: Entry) -> None:
        """All that is left, or an iceberg's next slice, goes to the back of its price."""
        peak = entry.order.peak
        self._clock = entry.time = self._clock + 1
        entry.shown = entry.left if peak is None else min(entry.left, round(peak * 10))
        self._enter(entry)

    def _enter(self, entry: Entry) -> None:
        order = entry.order
        self._entries[order.id] = entry
        self._books[order.period, order.periods].queue(order).add(entry)

    def _remove(self, entry: Entry) -> None:
        order = entry.order
        del self._entries[order.id]
        self._books[order.period, order.periods].queue(order).remove(entry)


def _tentatively(capacity: Capacity | None) -> AbstractContextManager[None]:
    return capacity.tentatively() if capacity else nullcontext()
