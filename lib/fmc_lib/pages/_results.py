"""The data of a result's page, which the coordinator and `fmc report` share. It names no order."""

from typing import Any

from fmc_schemas import Auction, Network, PublicResult
from fmc_schemas.result import StopReason

STOPPED_BECAUSE: dict[StopReason, str] = {
    "proven": "the optimum is proven",
    "within_gap": "welfare is within the allowed gap of its bound",
    "effort_spent": "more work no longer bought welfare",
    "time_limit": "time was up",
    "iteration_limit": "the allowed rounds were used up",
    "solver_failed": "the solver failed, after there was a valid result",
}

_ROW = {"id", "period", "ram", "ptdf", "element", "contingency"}
_DRAWN = {
    "links": True,
    "limits": True,
    "regions": {
        "__all__": {"id": True, "zones": True, "lta": True, "borders": True, "constraints": {"__all__": _ROW}}
    },
}


def result_data(auction: Auction, result: PublicResult, network: Network | None) -> dict[str, Any]:
    drawn: Any = _DRAWN
    return {
        "auction": auction.model_dump(mode="json", include=set(Auction.model_fields))
        | {"starts_at": auction.period_starts()[0].isoformat()},
        "result": result.model_dump(mode="json", include=set(PublicResult.model_fields)),
        "stopped_because": result.stop_reason and STOPPED_BECAUSE[result.stop_reason],
        "network": network and network.model_dump(mode="json", include=drawn),
    }
