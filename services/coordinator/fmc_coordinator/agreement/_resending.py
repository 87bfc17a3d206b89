"""Takes a peer that has lost its part of a run through that run again, from the coordinator's audit log."""

import json
from pathlib import Path
from typing import Any

from pydantic import RootModel

from fmc_lib.connection import Connection, ServiceError
from fmc_lib.service import read_entries

# Equal answers to these show that the peer has the domain, or the books, with which it took part.
_MUST_BE_EQUAL = {
    "domain": "it has another domain than the one that was cleared",
    "curves": "its orders are not those that were cleared",
    "outcome": "its orders are not those that were cleared",
}


def resend(log: Path | None, attempt: int, peer: Connection) -> None:
    """Stops, with ServiceError, before anything becomes firm that differs from what was decided."""
    asked, sent = {}, 0
    headers = {"Fmc-Attempt": str(attempt), "Fmc-Coupling": "2"}
    for entry in read_entries(log) if log and log.exists() else ():
        # Balancing and redispatch, whose routes are longer, number their attempts apart.
        if entry.get("attempt") != attempt or "call" not in entry or entry["route"].count("/") > 4:
            continue
        if entry["to"] == peer.name and "status" not in entry:
            asked[entry["call"]] = entry["body"]
        elif entry["from"] == peer.name and entry.get("status") == 200 and entry["call"] in asked:
            method, path, question = entry["method"], entry["route"], asked.pop(entry["call"]).encode()
            answer = peer.send(method, path, RootModel[Any], question, headers=headers).root
            fault = _MUST_BE_EQUAL.get(path.rpartition("/")[2])
            if fault and answer != json.loads(entry["body"]):
                raise ServiceError(fault, 409)
            sent += 1
    if not sent:
        raise ServiceError("the coordinator's audit log does not hold the run", 409)
