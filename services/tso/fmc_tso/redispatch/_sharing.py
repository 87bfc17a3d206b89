"""Who bears a plan's cost: each period's goes to the TSOs by the MW of overload removed from their elements.

A tie line counts half for each side. Where nothing is removed, each TSO bears what it has paid."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from fmc_lib.ledger import Key, added_up, cents, entry, exact, total
from fmc_schemas.dispatch import Relief
from fmc_schemas.money import Line


def shared_cost(
    relief: Relief, payments: Iterable[tuple[Key, int, Decimal]], owners: Callable[[str], list[Key]]
) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
    """What each TSO pays, and what it bears. `payments` are by TSO and period, and `owners` by element."""
    paid: dict[int, list[tuple[Key, Decimal]]] = {}
    for tso, period, amount in payments:
        paid.setdefault(period, []).append((tso, amount))
    left = {(own.period, own.element): abs(own.flow) - own.fmax for own in relief.overloads}
    removed: dict[int, list[tuple[Key, Decimal]]] = {}
    for own in relief.overloads_before:
        megawatts = round(abs(own.flow) - own.fmax - left.get((own.period, own.element), 0.0), 4)
        for tso in (ends := owners(own.element)) if megawatts > 0 else ():
            removed.setdefault(own.period, []).append((tso, exact(megawatts) / len(ends)))
    borne = []
    for period, amounts in paid.items():
        weights, cost = added_up(removed.get(period, ())), total(amount for _, amount in amounts)
        borne += [(tso, cost * mw / total(weights.values())) for tso, mw in weights.items()] or amounts
    pays, bears = (
        {name: cents(amount) for (_, name), amount in sorted(added_up(own).items())}
        for own in ((one for amounts in paid.values() for one in amounts), borne)
    )
    if bears:  # The largest share takes the cents that rounding leaves.
        bears[max(bears, key=lambda name: abs(bears[name]))] += total(pays.values()) - total(bears.values())
    return pays, bears


def cost_lines(name: str, paid: Mapping[str, Decimal], shares: Mapping[str, Decimal]) -> list[Line]:
    """The entry between the TSOs, which each of them books alike."""
    amounts = [*paid.items(), *((tso, -share) for tso, share in shares.items())]
    return entry(name, "redispatch cost", added_up((("tso", tso), amount) for tso, amount in amounts))
