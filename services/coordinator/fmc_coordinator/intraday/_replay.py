"""Makes a day's continuous trades again, from the events in the coordinator's audit log."""

from itertools import zip_longest
from pathlib import Path

from pydantic import ValidationError

from fmc_coordinator.intraday._book import SharedBook
from fmc_coordinator.intraday._entries import ENTRY_NOTE, Entry, Standing
from fmc_lib.service import read_entries
from fmc_schemas import InvalidInput


def replay_trading(log: Path) -> tuple[int, list[str]]:
    """How many trades are the same, and the first difference. Later ones would only follow from it."""
    book: SharedBook | None = None
    done = 0
    for line in read_entries(log):
        if line.get("route") != ENTRY_NOTE:
            continue
        try:
            logged = Entry.model_validate_json(line.get("body", ""))
        except ValidationError:
            raise InvalidInput(f"{log}: intraday entry {done + 1} is damaged") from None
        if (number := logged.standing.entries) <= done:
            continue  # A restart repeats the last one.
        if book is None and logged.terms:
            book = SharedBook(logged.terms, Standing())
        if book is None or number != done + 1:
            raise InvalidInput(f"{log}: intraday entry {done + 1} is missing")
        again, done = logged.model_copy(update={"trades": [], "reports": [], "resting": {}}), number
        if again.exchange is None:
            book.change(again, logged.standing.regime)
        else:
            book.take(again)
        for theirs, ours in zip_longest(logged.trades, again.trades):
            if theirs != ours:
                return (theirs or ours).number - 1, [f"the log has the trade {theirs}, and the replay {ours}"]
    return book.standing.trades if book else 0, []
