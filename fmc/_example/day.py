"""The example's day, with every party's operator played in turn."""

from collections.abc import Callable
from dataclasses import dataclass

from fmc._clear import run_day
from fmc._clients import TsoClient
from fmc._day import Day
from fmc._example import GRID, RULES, ZONES, orders
from fmc_lib.connection import ServiceError
from fmc_schemas import (
    Calculation,
    Case,
    CongestionIncome,
    Iteration,
    NodalFlows,
    Nomination,
    Result,
    RightsAuction,
    RightsBid,
    RightsTerms,
)
from fmc_schemas.money import Line
from fmc_schemas.operations import RunLimits
from fmc_schemas.shared_domain import intersection

_GRID = "eleven-nodes"
_CALCULATION = Calculation(grid=_GRID, rules=RULES)


@dataclass(frozen=True)
class Played:
    case: Case  # with the domain that the TSOs published
    result: Result
    flows: NodalFlows
    rights: RightsAuction
    income: CongestionIncome
    ledger: list[Line]  # every party's


def play(
    day: Day, case: Case, stage: Callable[[str], None], on_iteration: Callable[[Iteration], None]
) -> Played:
    """Harmless to repeat on services that have played it before."""
    auction_id, month, office = day.auction_id, f"{case.delivery_day:%Y-%m}", next(iter(day.tsos.values()))
    day.coordinator.open_auction(auction_id, case)
    if day.coordinator.status(auction_id).state == "open":
        for tso in day.tsos.values():
            tso.open_auction(auction_id, case)
            tso.upload_grid(_GRID, GRID.read_bytes(), mapping=ZONES.read_bytes())
        stage("A TSO forecasts the month, auctions rights on it, and takes a nomination")
        _sell_rights(office, month)
        office.nominate(auction_id, [Nomination.model_validate(orders.NOMINATION)])
        stage("Each TSO works out its rows of the domain from the grid")
        for tso in day.tsos.values():
            tso.calculate_domain(auction_id, _CALCULATION)
        stage("The exchanges take their orders, and the coordinator its bids")
        day.load_market()
    result = run_day(day, RunLimits(), on_iteration)
    stage("Every party settles")
    network = intersection({str(name): tso.domain(auction_id) for name, tso in day.tsos.items()})
    statements = [*(px.settle(auction_id) for px in day.exchanges), day.coordinator.settle(auction_id)]
    statements.append(office.settle(auction_id, result, network))
    return Played(
        case.model_copy(update={"network": network}),
        result,
        office.flows(auction_id),
        office.run_rights_auction(month),
        office.congestion_income(auction_id),
        [line for statement in statements for line in statement.lines],
    )


def open_day(day: Day, case: Case) -> None:
    """A further day, on the grid that the TSOs already hold."""
    for tso in day.tsos.values():
        tso.open_auction(day.auction_id, case)
        tso.calculate_domain(day.auction_id, _CALCULATION)
    day.load_market()


def _sell_rights(office: TsoClient, month: str) -> None:
    office.calculate_forecast("month", month, _CALCULATION)
    office.open_rights_auction(month, RightsTerms(horizon="month", delivery=month, fraction=0.3))
    try:
        office.bid_for_rights(month, [RightsBid.model_validate(bid) for bid in orders.RIGHTS_BIDS])
    except ServiceError as error:
        if error.status != 409:  # It has run in an earlier play, which was cut short.
            raise
    office.run_rights_auction(month)
