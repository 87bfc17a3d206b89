"""Several participants' orders as one book, in which no id, group or loop means two things."""

from collections.abc import Mapping
from operator import attrgetter, itemgetter
from typing import TypeVar

from fmc_lib.shared_names import qualified
from fmc_px.auction._holdings import Block, Curve, Orders, curve_order
from fmc_schemas import Accepted, BlockOrder, Book, ComplexOrder, OrderSchedule

T = TypeVar("T")
TIES = ("exclusive_group", "loop")
_JOINT = ""  # Stands for the holder of a group or loop that spans participants.


class Together:
    """Names that do not clash stay as they are."""

    def __init__(self, holdings: Mapping[str, Orders]) -> None:
        self._holdings = holdings
        ids = {participant: set(own) for participant, own in holdings.items()}
        ties: dict[str, dict[str, set[str]]] = {tie: {} for tie in TIES}
        for participant, own in holdings.items():
            for block in own.blocks.values():
                if block.order.parent:  # Even one that is missing must not be taken for a rival's.
                    ids.setdefault(block.parent_holder or participant, set()).add(block.order.parent)
                for tie in TIES:
                    if name := getattr(block.order, tie):
                        ties[tie].setdefault(_JOINT if block.joint else participant, set()).add(name)
        self._ids, self._ties = qualified(ids), {tie: qualified(names) for tie, names in ties.items()}

    def name(self, participant: str, own_id: str) -> str:
        return self._ids[participant].get(own_id, own_id)

    def block(self, block: Block) -> BlockOrder:
        order, holder = block.order, _JOINT if block.joint else block.order.participant
        names = {"id": self.name(order.participant, order.id)}
        if order.parent:
            names["parent"] = self.name(block.parent_holder or order.participant, order.parent)
        for tie in TIES:
            if name := getattr(order, tie):
                names[tie] = self._ties[tie][holder].get(name, name)
        changed = {term: name for term, name in names.items() if name != getattr(order, term)}
        return order.model_copy(update=changed) if changed else order

    def blocks(self) -> list[BlockOrder]:
        found = (self.block(block) for own in self._holdings.values() for block in own.blocks.values())
        return sorted(found, key=attrgetter("id"))

    def complex_order(self, order: ComplexOrder) -> ComplexOrder:
        name = self.name(order.participant, order.id)
        return order if name == order.id else order.model_copy(update={"id": name})

    def complex_orders(self) -> list[ComplexOrder]:
        found = (self.complex_order(o) for own in self._holdings.values() for o in own.complex.values())
        return sorted(found, key=attrgetter("id"))

    def curves(self) -> list[Curve]:
        """As the clearing takes them."""
        rows = [curve[:-1] for participant in self._holdings for curve in self._curves(participant)]
        return sorted(rows, key=itemgetter(0))

    def book(self) -> Book:
        curves = [curve_order(holder, curve) for holder in self._holdings for curve in self._curves(holder)]
        return Book.model_construct(
            curve_orders=sorted(curves, key=attrgetter("id")),
            block_orders=self.blocks(),
            complex_orders=self.complex_orders(),
        )

    def confined(self, schedule: OrderSchedule, participant: str) -> OrderSchedule:
        """A participant's part of the schedule, under its own ids."""
        ids = {self.name(participant, name): name for name in self._holdings.get(participant, ())}

        def own(values: dict[str, T]) -> dict[str, T]:
            # Sorted, as their order among all would show which of them clash.
            return dict(sorted((ids[name], value) for name, value in values.items() if name in ids))

        return OrderSchedule(
            prices=schedule.prices,
            accepted=Accepted(**{kind: own(values) for kind, values in schedule.accepted}),
            paradoxically_rejected=own(schedule.paradoxically_rejected),
            explanations=own(schedule.explanations),
            unset_prices=schedule.unset_prices,
            decoupled=schedule.decoupled,
        )

    def _curves(self, participant: str) -> list[Curve]:
        names, curves = self._ids[participant], self._holdings[participant].curves
        return [(names[name], *curve[1:]) if name in names else curve for name, curve in curves.items()]
