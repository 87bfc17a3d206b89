"""A result as files for publication, and as data frames."""

from typing import TYPE_CHECKING

from fmc._verify import require_fit
from fmc_lib.files import Sheet, as_csv, as_workbook
from fmc_lib.files.publications import cim, network_tables, result_tables
from fmc_schemas import Accepted, Case, Result

if TYPE_CHECKING:
    from pandas import DataFrame


def publications(case: Case, result: Result, form: str, sender: str) -> dict[str, bytes]:
    """By file name. None of them holds an order."""
    require_fit(case, result)
    if form == "cim":
        documents = {
            "prices.xml": cim.prices_document(case, result, sender),
            "net_positions.xml": cim.net_positions_document(case, result, sender),
            "domain.xml": cim.domain_document(case, case.network, sender),
            "schedule.xml": cim.schedule_document(case, case.network, result, sender),
        }
        return {name: content for name, content in documents.items() if content}
    tables = result_tables(case, result) | network_tables(case, case.network)
    if form == "xlsx":
        return {"result.xlsx": as_workbook(tables)}
    return {f"{name}.csv": as_csv(sheet) for name, sheet in tables.items()}


def frames(case: Case, result: Result) -> "dict[str, DataFrame]":
    """The tables of `fmc export`, unrounded, and the orders of each kind with what was accepted.

    It needs pandas.
    """
    from pandas import DataFrame

    require_fit(case, result)
    tables = result_tables(case, result, exact=True) | network_tables(case, case.network)
    tables |= _order_tables(case, result)
    return {name: DataFrame(sheet.rows, columns=sheet.headings) for name, sheet in tables.items()}


def _order_tables(case: Case, result: Result) -> dict[str, Sheet]:
    curves, blocks, steps = [], [], []
    own_exchange = {zone.id: zone.own_exchange for zone in case.zones}
    for zone, book in case.books.items():
        taken, own = result.accepted.get(zone, Accepted()), own_exchange[zone]
        for o in book.curve_orders:
            terms = o.period, o.side, o.price, o.price_end, o.quantity, taken.curve_orders.get(o.id, 0.0)
            curves.append((zone, o.id, o.participant, *terms, o.periods, o.exchange or own))
        for b in book.block_orders:
            outcome = b.first_period, b.side, b.price, taken.block_orders.get(b.id, 0.0)
            blocks.append((zone, b.id, b.participant, *outcome, b.loop, b.exchange or own))
        for c in book.complex_orders:
            active = c.id in taken.complex_orders
            for period in sorted({step.period for step in c.steps}):
                megawatts = taken.complex_orders[c.id][period - 1] if active else 0.0
                delivery = period, c.side, c.fixed_term, active, megawatts
                steps.append((zone, c.id, c.participant, *delivery, c.exchange or own))

    def headings(*own: str) -> tuple[str, ...]:
        return "zone", "id", "participant", *own, "exchange"

    tables = {
        "curve_orders": Sheet(
            headings("period", "side", "price", "price_end", "quantity", "accepted_mw", "periods"), curves
        ),
        "block_orders": Sheet(headings("first_period", "side", "price", "accepted_ratio", "loop"), blocks),
    }
    if steps:
        tables["complex_orders"] = Sheet(
            headings("period", "side", "fixed_term", "active", "accepted_mw"), steps
        )
    return tables
