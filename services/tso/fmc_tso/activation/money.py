"""A TSO's entries with its participants."""

from collections.abc import Iterable

from fmc_lib.ledger import Key, Trades, entry, exact, period_spans, total
from fmc_schemas import Auction
from fmc_schemas.dispatch import Activated
from fmc_schemas.money import Item, Line
from fmc_tso.settlement import tso_account


def accounts(auction: Auction) -> dict[str, Key]:
    """Of each zone's TSO."""
    return {zone.id: tso_account(zone.tso) for zone in auction.zones}


def with_tso(name: str, item: Item, trades: Trades, tso: Key, its_item: Item) -> list[Line]:
    amounts = trades.amounts()
    lines = trades.itemise(entry(name, item, amounts | {tso: -total(amounts.values())}, tso), name, item)
    return [
        own.model_copy(update={"item": its_item}) if (own.role, own.item) == ("tso", item) else own
        for own in lines
    ]


def activation_lines(
    auction: Auction, name: str, item: Item, activations: Iterable[Activated], its_item: Item
) -> list[Line]:
    """An entry for each zone."""
    by_zone: dict[str, Trades] = {}
    for own in activations:
        if own.zone not in by_zone:
            by_zone[own.zone] = Trades(period_spans(auction))
        by_zone[own.zone].add(
            ("participant", own.participant), own.zone, own.period, exact(own.delivered), own.price
        )
    tsos = accounts(auction)
    return [
        line
        for zone, trades in sorted(by_zone.items())
        for line in with_tso(f"{name}, {zone}", item, trades, tsos[zone], its_item)
    ]
