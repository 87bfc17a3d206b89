"""What becomes of an element, dataset or attribute that a reader does not know."""

import re

from fmc_lib.files._source import Source
from fmc_schemas.faults import shown

_MAY_CARRY = {
    "a time": "time|date|day|week|year|hour|start|period|interval|resolution|position|sequence|scen|^end",
    "a place": "zone|area|domain|country|region|hub",
    "a currency or a unit": "curren|unit|scal|factor|offset|multipl",
    "a status": "status|state|cancel|activ|valid|qualit|delet|withdr|fill|missing",
    "a sign": "sign(?!at)|direction|negat",
}


def leave_out(source: Source, what: str, name: str) -> None:
    """Names it as left out, or stops if by its name it may change what the rest means."""
    for meaning, words in _MAY_CARRY.items():
        if re.search(words, name, re.IGNORECASE):
            raise source.fault(
                f"{what} {shown(name)} is not understood, and may carry {meaning}; remove it if it does not"
            )
    source.note(f"left out: {what} {shown(name)}")
