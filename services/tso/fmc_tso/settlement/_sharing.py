"""Which TSOs a border's money belongs to."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from fmc_lib.ledger import DEFAULT_TSO, Key, added_up, entry, exact
from fmc_schemas import Auction
from fmc_schemas.money import Line

Border = tuple[str, str]
# A participant, a border, and EUR.
Payment = tuple[str, Border, Decimal]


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

    def purchases(self, payments: Iterable[Payment]) -> list[Line]:
        """Buyers of rights pay the border's TSOs, who pay for those that are sold back."""
        amounts: list[tuple[Key, Decimal]] = []
        for participant, border, amount in payments:
            amounts += [(("participant", participant), -amount), *self.sides(border, amount)]
        return entry("rights", "rights bought", added_up(amounts))
