"""Which TSOs a border's money belongs to."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from fmc_lib.ledger import DEFAULT_TSO, Key, Span, Trades, added_up, entry, exact, line
from fmc_schemas import Auction
from fmc_schemas.money import Item, Line

Border = tuple[str, str]
# A participant, a border, and EUR.
Payment = tuple[str, Border, Decimal]

_HOLDERS: Key = ("participant", "all holders")


class Purchase(NamedTuple):
    participant: str
    border: Border
    period: int
    megawatts: float  # negative for rights that are sold back
    price: float


def tso_account(name: str | None) -> Key:
    return ("tso", name) if name else DEFAULT_TSO


class Sharing:
    def __init__(self, auction: Auction, keys: Mapping[str, float]) -> None:
        self._tsos, self._keys = {zone.id: zone.tso for zone in auction.zones}, keys

    def sides(self, border: Border, amount: Decimal) -> list[tuple[Key, Decimal]]:
        """Half to each, unless a key says otherwise."""
        one, other = border
        share = exact(self._keys.get(f"{one}>{other}", 1 - self._keys.get(f"{other}>{one}", 0.5)))
        return [
            (tso_account(self._tsos.get(one)), amount * share),
            (tso_account(self._tsos.get(other)), amount * (1 - share)),
        ]

    def purchases(
        self, bought: Iterable[Purchase], spans: Sequence[Span], numbered: bool = True
    ) -> list[Line]:
        """Buyers of rights pay the border's TSOs, who pay for those that are sold back."""
        amounts: list[tuple[Key, Decimal]] = []
        trades = Trades(spans, numbered)
        for participant, border, period, megawatts, price in bought:
            begins, ends = spans[period - 1]
            amount = exact(megawatts, price, (ends - begins) / 3600)
            amounts += [(("participant", participant), -amount), *self.sides(border, amount)]
            trades.add(("participant", participant), ">".join(border), period, exact(-megawatts), price)
        return trades.itemise(entry("rights", "rights bought", added_up(amounts)), "rights", "rights bought")


def without_holders(lines: Iterable[Line]) -> list[Line]:
    """What another TSO may know of a settlement. Corrections stay with the party that made them."""
    others, holders = [], dict[tuple[str, Item], Decimal]()
    for own in lines:
        if own.item == "correction":
            continue
        if own.role == "participant":
            holders[own.entry, own.item] = holders.get((own.entry, own.item), 0) + own.amount
        else:
            others.append(own)
    return others + [line(name, item, _HOLDERS, amount) for (name, item), amount in holders.items() if amount]
