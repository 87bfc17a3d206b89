"""The steps of complex orders, which follow the price while their order is active."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fmc_lib.arrays import Flags, Floats, Ints
from fmc_schemas import Steps


@dataclass(frozen=True)
class ComplexSteps:
    book: Ints
    block: Ints  # among the known blocks; -1 for what an exchange has added up
    period: Ints
    price: Floats
    quantity: Floats  # negative for a purchase

    @classmethod
    def from_messages(cls, parts: Sequence[tuple[int, int, Steps | None]]) -> Self:
        """Each comes with its book and block."""
        given = [(book, block, steps) for book, block, steps in parts if steps]
        counts = np.array([len(steps.prices) for _, _, steps in given], dtype=np.intp)
        return cls(
            np.repeat(np.array([book for book, _, _ in given], dtype=np.intp), counts),
            np.repeat(np.array([block for _, block, _ in given], dtype=np.intp), counts),
            np.concatenate([[], *(steps.periods for _, _, steps in given)]).astype(np.intp) - 1,
            np.concatenate([[], *(steps.prices for _, _, steps in given)]),
            np.concatenate([[], *(steps.quantities for _, _, steps in given)]),
        )

    def __len__(self) -> int:
        return len(self.book)

    def __add__(self, other: "ComplexSteps") -> "ComplexSteps":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return ComplexSteps(*map(np.concatenate, pairs))

    def __getitem__(self, kept: Flags) -> "ComplexSteps":
        return ComplexSteps(*(values[kept] for values in vars(self).values()))

    def same_as(self, other: "ComplexSteps") -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def at(self, ratios: Floats) -> "ComplexSteps":
        """What is active of them at their blocks' ratios."""
        return replace(self, quantity=self.quantity * ratios[self.block])[ratios[self.block] > 0]

    def part(self, first: int, stop: int) -> "ComplexSteps":
        own = self[(self.period >= first) & (self.period < stop)]
        return replace(own, period=own.period - first)

    def without(self, taken: "ComplexSteps") -> "ComplexSteps":
        """What is left of these sums once some of the orders in them are known on their own."""
        if not len(taken):
            return self
        both, count = self + taken, len(self)
        kinds = 2 * (both.book * (both.period.max() + 1) + both.period) + (both.quantity < 0)
        level = np.unique(kinds + 1j * both.price, return_inverse=True)[1]
        left = self.quantity - np.bincount(level[count:], taken.quantity, len(both))[level[:count]]
        return replace(self, quantity=left)[left / self.quantity > 1e-12]

    def surplus(self, book_prices: Floats) -> Floats:
        """What each earns at these prices, which are period by book."""
        return np.maximum(self.quantity * (book_prices[self.period, self.book] - self.price), 0)


NO_STEPS = ComplexSteps.from_messages([])
