"""Money goes by a participant's name, so a service takes no new one that could be mistaken for another."""

import unicodedata
from collections.abc import Iterable

from fmc_schemas.faults import refuse, shown


def likeness(name: str) -> str:
    """What is left without case, spaces and characters that cannot be seen."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in plain if unicodedata.category(c)[0] not in "CZ")


def require_distinct(new: Iterable[str], known: Iterable[str], discreet: bool = False) -> None:
    """Names that are stored already stay usable. `discreet` keeps the other name from the caller."""
    stored = set(known)
    taken, faults = {likeness(name): name for name in sorted(stored)}, []
    for name in sorted(set(new) - stored):
        if not likeness(name):
            faults.append(f"participant {shown(name)}: the name is blank")
        elif (other := taken.setdefault(likeness(name), name)) != name:
            named = "another name" if discreet else shown(other)
            faults.append(f"participant {shown(name)}: it differs from {named} only in case or spaces")
    refuse(faults)
