"""One contract's resting orders, by side and zone, best first."""

from collections.abc import Collection, Iterator
from heapq import heapify, heappop, heappush

from fmc_lib.matching._orders import Order, Resting

GONE = -1


class Entry:
    """An order in whole tenths of a MW. The lower `rank` is the better price, in cents, on either side."""

    __slots__ = ("left", "order", "rank", "shown", "time")

    def __init__(self, order: Order) -> None:
        self.order, self.time = order, GONE
        self.rank = round(order.price * 100) * (1 if order.side == "sell" else -1)
        self.left = self.shown = round(order.quantity * 10)

    def resting(self) -> Resting:
        return Resting(self.order, self.left / 10, self.shown / 10, self.time)


# Rank and time. It is void once its entry has another time.
Place = tuple[int, int, Entry]


class Queue:
    """A heap whose first place is never void. Other void places wait until they are half of it."""

    __slots__ = ("_void", "places")

    def __init__(self) -> None:
        self.places: list[Place] = []
        self._void = 0

    def add(self, entry: Entry) -> None:
        heappush(self.places, (entry.rank, entry.time, entry))

    def remove(self, entry: Entry) -> None:
        entry.time, places = GONE, self.places
        self._void += 1
        while places and places[0][1] != places[0][2].time:
            heappop(places)
            self._void -= 1
        if 2 * self._void > len(places):
            places[:] = [place for place in places if place[1] == place[2].time]
            heapify(places)
            self._void = 0

    def __iter__(self) -> Iterator[Place]:
        """Best first, looking no deeper into the heap than is asked for."""
        places = self.places
        frontier = [(places[0], 0)] if places else []
        while frontier:
            place, index = heappop(frontier)
            if place[1] == place[2].time:
                yield place
            for child in range(2 * index + 1, min(2 * index + 3, len(places))):
                heappush(frontier, (places[child], child))


class Side(dict[str, Queue]):
    """Zone to queue."""

    def __missing__(self, zone: str) -> Queue:
        return self.setdefault(zone, Queue())

    def best(self, halted: Collection[str]) -> list[Place]:
        """Each zone's first order, best first."""
        return sorted(
            [queue.places[0] for zone, queue in self.items() if queue.places and zone not in halted]
        )


class Book:
    __slots__ = ("purchases", "sales")

    def __init__(self) -> None:
        self.sales, self.purchases = Side(), Side()

    def queue(self, order: Order) -> Queue:
        return (self.sales if order.side == "sell" else self.purchases)[order.zone]

    def crossing(self, halted: Collection[str]) -> Iterator[tuple[Entry, Entry]]:
        """The best sale and purchase of each two zones, if they cross."""
        purchases = self.purchases.best(halted)
        for ask, _, sale in self.sales.best(halted):
            for bid, _, purchase in purchases:
                if ask + bid > 0:
                    break
                yield sale, purchase
