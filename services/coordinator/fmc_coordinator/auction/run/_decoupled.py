"""Which books a run has gone on without, and why, as its row stores it."""

import json
from collections.abc import Iterable, Mapping

from fmc_lib.clearing import BookId


def written(reasons: Mapping[BookId, str]) -> str:
    # No id holds a NUL.
    return json.dumps({"\0".join(book): reason for book, reason in reasons.items()})


def decoupled_among(books: Iterable[BookId], stored: str) -> dict[BookId, str]:
    """A key that is a zone alone stands for all of its books."""
    reasons: dict[str, str] = json.loads(stored)
    return {book: reasons[key] for book in books for key in (book.zone, "\0".join(book)) if key in reasons}
