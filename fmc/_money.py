"""A case's rights auction and its settlement, with every party's books in one place."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from fmc._errors import AuctionFailed
from fmc._verify import require_fit, verify
from fmc_lib.ledger import (
    COUPLING,
    DEFAULT_TSO,
    Key,
    added_up,
    balances,
    bid_entry,
    bid_trades,
    cents,
    energy_entries,
    energy_trades,
    entry,
    period_spans,
)
from fmc_schemas import Case, Result
from fmc_schemas.faults import refuse
from fmc_schemas.money import Line, Settlement
from fmc_schemas.parsing import validated
from fmc_schemas.rights import Product, Right, RightsBid, RightsResult
from fmc_tso.rights import Capacity, Lot, auction, solve_here
from fmc_tso.settlement import BorderFlows, Income, Purchase, Sharing, UnusedRights, tso_account


def sell_rights(case: Case, product: Product, fraction: float) -> RightsResult:
    """The case's price-difference bids are the bids."""
    bids = [validated(RightsBid, bid.model_dump()) for bid in case.price_difference_bids]
    periods = range(1, case.periods + 1)
    lots = [
        Lot(Capacity(case.network, [n], fraction), [bid for bid in bids if bid.period == n]) for n in periods
    ]
    try:
        sales = auction(lots, product, solve_here)
    except ArithmeticError as error:
        raise AuctionFailed(f"the auction could not be solved: {error}") from None
    accepted, rights = {}, []
    for bid in case.price_difference_bids:
        sale = sales[bid.period - 1]
        accepted[bid.id] = megawatts = sale.accepted.get(bid.id, 0.0)
        terms = bid.model_dump(include={"participant", "from_zone", "to_zone", "period"})
        price = sale.prices[bid.from_zone, bid.to_zone]
        rights += [
            validated(Right, terms | {"product": product, "megawatts": megawatts, "price": price})
        ] * bool(megawatts)
    prices = {">".join(border): [sale.prices[border] for sale in sales] for border in sales[0].prices}
    income = sum(right.megawatts * right.price for right in rights) * case.hours
    return RightsResult(accepted=accepted, prices=prices, income=income, rights=rights)


def settle(
    case: Case,
    result: Result,
    rights: Sequence[Right] = (),
    unused: UnusedRights = "sell",
    flows: BorderFlows | None = None,
    keys: Mapping[str, float] = {},
) -> Settlement:
    require_fit(case, result)
    if faults := verify(case, result):
        raise AuctionFailed("\n".join(["a result that breaks the rules is not settled:", *faults[:20]]))
    zones = {zone.id: zone for zone in case.zones}
    refuse(
        f"rights[{n}]: its border or period is not in the case, or more is nominated than held"
        for n, right in enumerate(rights)
        if not (
            zones.keys() >= {right.from_zone, right.to_zone}
            and right.period <= case.periods
            and right.nominated <= right.megawatts
        )
    )
    refuse(
        f"the key {key!r} names no border of the case"
        for key in keys
        if key not in {f"{a}>{b}" for a in zones for b in zones}
    )
    trades = bid_trades(case, case.price_difference_bids, result.price_difference_bids, result.prices)
    owed, lines = [trades.amounts()], bid_entry(trades)
    books = case.books_by_exchange()
    for zone, accepted in sorted(result.accepted.items()):
        for exchange, book in books.get(zone, {}).items():
            trades = energy_trades(case, zone, book, accepted, result.prices[zone])
            owed.append(trades.amounts())
            lines += energy_entries(zone, exchange, trades, DEFAULT_TSO)
    lines += _rounded_once(added_up(amount for own in owed for amount in own.items()), lines)
    collected = balances(lines).get(COUPLING, Decimal(0))
    report, shared = Income(case, case.network, result, keys).settle(collected, rights, unused, flows)
    bought = [
        Purchase(r.participant, (r.from_zone, r.to_zone), r.period, r.megawatts, r.price) for r in rights
    ]
    lines += shared + Sharing(case, keys).purchases(bought, period_spans(case))
    return Settlement(
        participants=_of_role("participant", lines, _participants(case) | {r.participant for r in rights}),
        tsos=_of_role(
            "tso", lines, [tso_account(zone.tso)[1] for zone in case.zones if zone.tso] + [DEFAULT_TSO[1]]
        ),
        exchanges=_of_role("exchange", [line for line in lines if line.item == "transfer"], []),
        congestion_income=report,
        ledger=lines,
    )


def _rounded_once(owed: Mapping[Key, Decimal], lines: list[Line]) -> list[Line]:
    """So that a participant in many zones is no further from its due than half a cent."""
    booked = balances(lines)
    return entry(
        "rounding", "rounding", {key: cents(amount) - booked.get(key, 0) for key, amount in owed.items()}
    )


def _participants(case: Case) -> set[str]:
    names = {bid.participant for bid in case.price_difference_bids}
    for book in case.books.values():
        names.update(order.participant for order in book.orders())
    return names


def _of_role(role: str, lines: list[Line], always: Sequence[str] | set[str]) -> dict[str, Decimal]:
    amounts = {name: amount for (own, name), amount in balances(lines).items() if own == role}
    return dict(sorted((dict.fromkeys(always, Decimal(0)) | amounts).items()))
