"""Checks a result against its case, from the market rules alone. It shares no code with the clearing. Read
`shape` and `tolerances`; `trades` and `network`, which `outcome` joins; then rules 1 to 5 in `balance`,
`domain`, `prices`, `orders`, `blocks` and `complex_orders`; and last `totals`."""

from fmc._verify import balance, blocks, complex_orders, domain, orders, prices, totals
from fmc._verify.outcome import Outcome
from fmc._verify.shape import shape_faults
from fmc_schemas import Case, Result
from fmc_schemas.faults import refuse

_RULES = {
    "rule 1 (balance)": balance.faults,
    "rule 2 (domain)": domain.faults,
    "rule 3 (prices)": prices.faults,
    "rule 4 (orders)": orders.faults,
    "rule 5 (blocks)": blocks.faults,
    "rule 5 (complex orders)": complex_orders.faults,
    "totals": totals.faults,
}


def verify(case: Case, result: Result) -> list[str]:
    """Returns one sentence for each break of rules 1 to 5 or wrong total; none if the result is valid."""
    if misfits := [f"shape: {fault}" for fault in shape_faults(case, result)]:
        return misfits
    outcome = Outcome(case, result)
    return [f"{rule}: {fault}" for rule, faults in _RULES.items() for fault in faults(outcome)]


def require_fit(case: Case, result: Result) -> None:
    """Refuses a result that is about another case."""
    refuse(f"the result does not fit the case: {fault}" for fault in shape_faults(case, result))
