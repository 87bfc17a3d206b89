"""Participants name their orders and bids as they like. Seen together, each needs a name of its own."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping

from fmc_schemas.base import LONGEST_TEXT


def qualified(names: Mapping[str, Collection[str]]) -> dict[str, dict[str, str]]:
    """By participant, what stands for each of its names that another uses too: `participant/name`.

    It follows from the names alone, and not from the order in which they came.
    """
    taken = set[str]().union(*names.values())
    found: dict[str, dict[str, str]] = {participant: {} for participant in names}
    if len(taken) == sum(map(len, names.values())):
        return found
    users = Counter(name for own in names.values() for name in own)
    for participant in sorted(names):
        for name in sorted(name for name in names[participant] if users[name] > 1):
            whole = f"{participant}/{name}"
            while whole in taken or len(whole) > LONGEST_TEXT:
                whole = f"{whole[: LONGEST_TEXT - 9]}~{hashlib.sha256(whole.encode()).hexdigest()[:8]}"
            taken.add(whole)
            found[participant][name] = whole
    return found
