"""Double-entry bookkeeping in decimal money."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal

from fmc_lib.files import Sheet
from fmc_schemas.money import AccountRole, Balance, Item, Line, Statement

Key = tuple[AccountRole, str]

COUPLING: Key = ("coupling", "coupling")
DEFAULT_TSO: Key = ("tso", "default")
_CENTS = Context(prec=60, rounding=ROUND_HALF_UP)


def exact(*factors: float) -> Decimal:
    """The product of numbers as they are written."""
    product = Decimal(1)
    for factor in factors:
        product *= Decimal(repr(float(factor)))
    return product


def cents(amount: Decimal) -> Decimal:
    return _CENTS.quantize(amount, Decimal("0.01")) + 0


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal(0))


def added_up(amounts: Iterable[tuple[Key, Decimal]]) -> dict[Key, Decimal]:
    sums: dict[Key, Decimal] = {}
    for account, amount in amounts:
        sums[account] = sums.get(account, Decimal(0)) + amount
    return sums


def entry(name: str, item: Item, amounts: Mapping[Key, Decimal], rounder: Key = DEFAULT_TSO) -> list[Line]:
    """The amounts should add up to 0. Each is rounded, and `rounder` takes what is then left, openly."""
    lines = [line(name, item, account, cents(amount)) for account, amount in sorted(amounts.items())]
    lines.append(line(name, "rounding", rounder, 0 - total(own.amount for own in lines)))
    return [own for own in lines if own.amount]


def line(name: str, item: Item, account: Key, amount: Decimal, reason: str | None = None) -> Line:
    return Line(entry=name, item=item, role=account[0], name=account[1], amount=amount, reason=reason)


def balances(lines: Iterable[Line]) -> dict[Key, Decimal]:
    return dict(sorted(added_up(((own.role, own.name), own.amount) for own in lines).items()))


def statement(lines: list[Line]) -> Statement:
    sums = [Balance(role=role, name=name, amount=amount) for (role, name), amount in balances(lines).items()]
    return Statement(lines=lines, balances=sums)


def as_table(lines: Iterable[Line]) -> Sheet:
    rows = [(own.role, own.name, own.entry, own.item, own.amount, own.reason) for own in lines]
    return Sheet(
        ("role", "name", "entry", "item", "amount_eur", "reason"), sorted(rows, key=lambda row: row[:2])
    )
