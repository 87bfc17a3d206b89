"""A store of bounded size, for what can be worked out again."""

from collections import OrderedDict
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Recent(Generic[Key, Value]):
    """When the sizes add up to more than `most`, what was kept longest ago goes."""

    def __init__(self, most: int) -> None:
        self._free = most
        self._kept: OrderedDict[Key, tuple[Value, int]] = OrderedDict()

    def get(self, key: Key) -> Value | None:
        kept = self._kept.get(key)
        return None if kept is None else kept[0]

    def keep(self, key: Key, value: Value, size: int) -> None:
        if key in self._kept:
            self._free += self._kept.pop(key)[1]
        while self._kept and self._free < size:
            self._free += self._kept.popitem(last=False)[1][1]
        self._kept[key] = value, size
        self._free -= size
