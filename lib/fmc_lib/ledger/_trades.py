"""What lies behind a line: MWh at a price, by place and period. Every market itemises its lines with this."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from fmc_lib import clock
from fmc_lib.files import Sheet
from fmc_lib.ledger._entries import Key, added_up, exact, line
from fmc_schemas import Auction
from fmc_schemas.money import Delivery, Item, Line

Span = tuple[int, int]  # Unix time


def period_spans(auction: Auction) -> list[Span]:
    starts = (int(start.timestamp()) for start in auction.period_starts())
    return [(start, start + 60 * auction.mtu_minutes) for start in starts]


class Trades:
    """An account's sales at one place, time and price are added up, and so are its purchases."""

    def __init__(self, spans: Sequence[Span], numbered: bool = True) -> None:
        """`spans` are the times of period 1 and on. A month or a year is not `numbered`."""
        self._spans, self._numbered = spans, numbered
        self._hours = [exact((ends - begins) / 3600) for begins, ends in spans]
        self._megawatts: dict[tuple[Key, int, str, float, bool], Decimal] = {}

    def add(self, account: Key, where: str, period: int, sold: Decimal, price: float | None) -> None:
        """`sold` is MW, and negative for a purchase."""
        if not sold:
            return
        if price is None:
            raise ValueError("energy cannot be settled without a price")
        key = account, period, where, price, sold > 0
        self._megawatts[key] = self._megawatts.get(key, 0) + sold

    def amounts(self) -> dict[Key, Decimal]:
        return added_up(
            (account, exact(price) * sold * self._hours[period - 1])
            for (account, period, _, price, _), sold in self._megawatts.items()
        )

    def netted(self, account: Key) -> "Trades":
        """Everyone's net sales, as those of one account."""
        sums: dict[tuple[int, str, float], Decimal] = {}
        for (_, period, where, price, _), sold in self._megawatts.items():
            sums[period, where, price] = sums.get((period, where, price), 0) + sold
        net = Trades(self._spans, self._numbered)
        for (period, where, price), sold in sums.items():
            net.add(account, where, period, round(sold, 9), price)
        return net

    def itemise(self, lines: Iterable[Line], name: str, item: Item) -> list[Line]:
        """Adds the deliveries to an entry. A participant whose trades come to 0 EUR gets a line too."""
        times = [(clock.written(begins), clock.written(ends)) for begins, ends in self._spans]
        found: dict[Key, list[Delivery]] = {}
        for (account, period, where, price, _), sold in sorted(self._megawatts.items()):
            mwh, (start, end) = sold * self._hours[period - 1], times[period - 1]
            delivery = Delivery(
                where=where,
                period=period if self._numbered else None,
                start=start,
                end=end,
                mwh=float(mwh),
                price=price,
                amount=float(mwh * exact(price)) + 0.0,
            )
            found.setdefault(account, []).append(delivery)
        itemised = [
            own.model_copy(update={"deliveries": found.pop((own.role, own.name), [])})
            if (own.entry, own.item) == (name, item)
            else own
            for own in lines
        ]
        return itemised + [
            line(name, item, account, Decimal("0.00")).model_copy(update={"deliveries": deliveries})
            for account, deliveries in found.items()
            if account[0] == "participant"
        ]


def deliveries_table(lines: Iterable[Line]) -> Sheet:
    headings = "role name entry item where period start end mwh price_eur_per_mwh amount_eur"
    rows = [
        (own.role, own.name, own.entry, own.item, d.where, d.period, d.start, d.end, d.mwh, d.price, d.amount)
        for own in lines
        for d in own.deliveries
    ]
    return Sheet(headings.split(), sorted(rows, key=lambda row: row[:2]))
