"""A result at a glance, rounded as publications are."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fmc._cli.arguments import printable, report_notes
from fmc_lib.domain import Charges
from fmc_lib.files.prices import PublishedPrices, compare
from fmc_lib.files.publications import period_ranges, shown_prices
from fmc_lib.ledger import balances
from fmc_lib.pages import STOPPED_BECAUSE
from fmc_schemas import Case, CongestionIncome, NodalFlows, Result, RightsAuction
from fmc_schemas.base import each_period
from fmc_schemas.money import Line
from fmc_schemas.rounding import published_power, published_price, round_half_up
from fmc_schemas.welfare import tariffs_paid

_MOST_ROWS = 10


def _console() -> Console:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


def print_summary(case: Case, result: Result) -> None:
    console = _console()
    console.print(
        f"Auction for {case.delivery_day}: {_counted(len(case.zones), 'zone')}, "
        f"{_counted(case.periods, 'period')} of {case.mtu_minutes} minutes"
    )
    binding = _binding_constraints(result), _binding_limits(result), _congested_links(case, result)
    for table in (_zones(case, result), *binding):
        if table.row_count:
            console.print()
            console.print(table)
    console.print()
    totals = _totals(case, result)
    for name, value in totals.items():
        console.print(f"{name:<{max(map(len, totals))}}  {value}", soft_wrap=True)


def print_comparison(case: Case, result: Result, published: PublishedPrices) -> None:
    comparison = compare(case, result, published)
    rows = [
        [
            own.zone,
            f"{own.equal} of {own.compared}",
            *(
                "-" if size is None else _price(size)
                for size in (own.mean_difference, own.largest_difference)
            ),
            str(own.largest_in_period or "-"),
        ]
        for own in comparison.zones
    ]
    headers = ["Zone", "Equal to the cent", "Mean difference", "Largest", "In period"]
    _console().print("", _table("Beside the published prices (EUR/MWh)", headers, rows))
    report_notes(comparison.notes)


def print_overloads(flows: NodalFlows) -> None:
    worst = max(flows.loadings, key=lambda loading: loading.loading)
    after = f" without {worst.contingency}" if worst.contingency else ""
    print(
        f"On the nodal grid: {_counted(len(flows.overloads), 'overload')}; the most loaded is "
        f"{printable(worst.element + after)}, at {worst.loading:.0%} in period {worst.period}."
    )


def print_rights(sale: RightsAuction) -> None:
    sold = [
        f"{_power(sale.volumes[b][0])} MW on {printable(b)} at {_price(prices[0])} EUR/MWh"
        for b, prices in sale.prices.items()
    ]
    print(f"Rights for {sale.terms.delivery}: {'; '.join(sold)}.\n")


def print_money(income: CongestionIncome, ledger: Sequence[Line]) -> None:
    shares = [
        f"{printable(name)} {amount:,}"
        for (role, name), amount in balances(ledger).items()
        if role == "tso" and name not in ("all", "default")
    ]
    print(
        f"Of the congestion income, rights take {income.remuneration:,} EUR. The rest: {', '.join(shares)}."
    )
    print(f"The ledgers' {len(ledger)} lines add up to {sum(line.amount for line in ledger):,} EUR.")


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _price(value: float) -> str:
    return f"{published_price(value):,.2f}"


def _power(value: float) -> str:
    return f"{published_power(value):,.1f}"


def _money(value: float) -> str:
    return f"{round_half_up(value, 2):,.2f} EUR"


def _table(
    title: str, headers: Sequence[str], rows: Sequence[Sequence[str]], most: int | None = None
) -> Table:
    left_out = len(rows) - len(rows[:most])
    table = Table(
        title=title,
        title_justify="left",
        caption=f"and {left_out} more" if left_out else None,
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        min_width=len(title),
    )
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    for row in rows[:most]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _spread(values: Sequence[float]) -> tuple[float, ...]:
    return min(values), fmean(values), max(values)


def _zones(case: Case, result: Result) -> Table:
    rows, shown = [], shown_prices(result)
    for zone in case.zones:
        known = [price for price in shown[zone.id] if price is not None]
        prices = map(_price, _spread(known)) if known else ["-"] * 3
        rows.append([zone.id, *prices, *map(_power, _spread(result.net_positions[zone.id]))])
    headers = ["Zone", "Price min", "mean", "max", "Net position min", "mean", "max"]
    return _table("Prices (EUR/MWh) and net positions (MW, export is positive)", headers, rows)


def _binding_constraints(result: Result) -> Table:
    shadows: dict[tuple[str, str], list[float]] = {}
    for name, region in result.regions.items():
        for shadow in region.shadow_prices:
            shadows.setdefault((name, shadow.id), []).append(shadow.price)
    rows = [
        [constraint, region_id, str(len(prices)), _price(max(prices))]
        for (region_id, constraint), prices in sorted(shadows.items(), key=lambda item: -sum(item[1]))
    ]
    headers = ["Constraint", "Region", "Periods", "Highest shadow price"]
    return _table("Binding constraints", headers, rows, _MOST_ROWS)


def _binding_limits(result: Result) -> Table:
    binding = {
        (name, kind): sizes
        for name, own in result.limits.items()
        for kind, prices in (("level", own.level_prices), ("ramp", own.ramp_prices))
        if (sizes := [abs(price) for price in prices if published_price(price)])
    }
    rows = [
        [name, kind, str(len(sizes)), _price(max(sizes))]
        for (name, kind), sizes in sorted(binding.items(), key=lambda item: -sum(item[1]))
    ]
    return _table("Binding limits", ["Limit", "By its", "Periods", "Highest shadow price"], rows, _MOST_ROWS)


def _congested_links(case: Case, result: Result) -> Table:
    """A link is congested where one more MW over it, either way, would be worth something."""
    charges, worth = Charges(case.network, result), {}
    for link in case.network.links:
        ends = (charges.network_prices[zone] for zone in (link.from_zone, link.to_zone))
        costs, keep = (
            (charges.on_link[link.id].tolist(), each_period(link.tariff, case.periods)),
            1 - link.loss,
        )
        margins = [
            max(keep * b - a - charge, keep * a - b + charge) - tariff
            for a, b, charge, tariff in zip(*ends, *costs, strict=True)
        ]
        unset = {p for zone in (link.from_zone, link.to_zone) for p in result.unset_prices.get(zone, ())}
        if positive := [m for p, m in enumerate(margins, 1) if p not in unset and published_price(m) > 0]:
            worth[link.id] = positive
    rows = [
        [name, str(len(margins)), _price(max(margins))]
        for name, margins in sorted(worth.items(), key=lambda item: -sum(item[1]))
    ]
    return _table("Congested links", ["Link", "Periods", "Highest shadow price"], rows, _MOST_ROWS)


def _above_zero(values: Iterable[float]) -> int:
    return sum(value > 1e-6 for value in values)


def _paradoxical(case: Case, result: Result, kind: str) -> int:
    return sum(
        order.id in listed
        for zone, listed in result.paradoxically_rejected.items()
        if listed
        for order in getattr(case.books[zone], kind)
    )


def _totals(case: Case, result: Result) -> dict[str, str]:
    rounds = _counted(len(result.iterations), "round")
    totals = {"Status": f"{result.status}, after {rounds} and {result.seconds.total:.2f} s"}
    if result.stop_reason:
        totals["Stopped because"] = STOPPED_BECAUSE[result.stop_reason]
    totals |= {
        "Welfare": _money(result.welfare),
        "Gap": f"at most {_money(max(result.welfare_bound - result.welfare, 0))} below the optimum",
        "Congestion income": _money(result.congestion_income),
    }
    if tariffs := tariffs_paid(case, case.network, result):
        totals["Of which tariffs"] = _money(tariffs)
    if blocks := sum(len(book.block_orders) for book in case.books.values()):
        accepted = sum(_above_zero(zone.block_orders.values()) for zone in result.accepted.values())
        paradoxical = _paradoxical(case, result, "block_orders")
        totals["Blocks"] = f"{accepted:,} of {blocks:,} accepted, {paradoxical:,} paradoxically rejected"
    if orders := sum(len(book.complex_orders) for book in case.books.values()):
        active = sum(len(zone.complex_orders) for zone in result.accepted.values())
        paradoxical = _paradoxical(case, result, "complex_orders")
        totals["Complex orders"] = f"{active:,} of {orders:,} active, {paradoxical:,} paradoxically rejected"
    if blocks and orders:
        totals["Disclosed"] = f"{result.disclosed_blocks:,} of these blocks and complex orders"
    elif blocks or orders:
        totals["Blocks" if blocks else "Complex orders"] += f", {result.disclosed_blocks:,} disclosed"
    if longer := _paradoxical(case, result, "curve_orders"):
        totals["Longer orders"] = f"{longer:,} paradoxically rejected"
    if bids := len(case.price_difference_bids):
        totals["Price-difference bids"] = (
            f"{_above_zero(result.price_difference_bids.values())} of {bids} accepted"
        )
    if unset := [f"{zone} in {period_ranges(own)}" for zone, own in result.unset_prices.items() if own]:
        more = f"; and {len(unset) - _MOST_ROWS} more zones" * (len(unset) > _MOST_ROWS)
        totals["No order sets a price"] = printable("; ".join(unset[:_MOST_ROWS])) + more
    for kind in sorted(set(result.fallback_periods.values())):
        periods = [period for period, own in result.fallback_periods.items() if own == kind]
        totals[f"Fallback domain ({kind})"] = period_ranges(periods)
    if result.decoupled_zones:
        totals["Decoupled"] = printable(", ".join(result.decoupled_zones))
    if result.decoupled_exchanges:
        totals["Decoupled exchanges"] = printable(", ".join(result.decoupled_exchanges))
    return totals
