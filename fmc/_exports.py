"""A result as files for publication, and as data frames."""

from typing import TYPE_CHECKING

from fmc._verify import require_fit
from fmc_lib.files import Sheet, as_csv, as_workbook
from fmc_lib.files.publications import cim, network_tables, result_tables
from fmc_schemas import Case, Result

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
    """The tables of `fmc export`, unrounded, and `curve_orders` and `block_orders` with what was accepted.

    It needs pandas.
    """
    from pandas import DataFrame

    require_fit(case, result)
    curves, blocks = [], []
    for zone, book in case.books.items():
        accepted = result.accepted.get(zone)
        taken = {**accepted.curve_orders, **accepted.block_orders} if accepted else {}
        curves += [
            (
                zone,
                o.id,
                o.participant,
                o.period,
                o.side,
                o.price,
                o.price_end,
                o.quantity,
                taken.get(o.id, 0.0),
            )
            for o in book.curve_orders
        ]
        blocks += [
            (zone, b.id, b.participant, b.first_period, b.side, b.price, taken.get(b.id, 0.0))
            for b in book.block_orders
        ]
    owner = ("zone", "id", "participant")
    tables = result_tables(case, result, exact=True) | network_tables(case, case.network)
    tables["curve_orders"] = Sheet(
        (*owner, "period", "side", "price", "price_end", "quantity", "accepted_mw"), curves
    )
    tables["block_orders"] = Sheet((*owner, "first_period", "side", "price", "accepted_ratio"), blocks)
    return {name: DataFrame(sheet.rows, columns=sheet.headings) for name, sheet in tables.items()}
