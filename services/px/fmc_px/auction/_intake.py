"""U5: works out a change to a zone's book, or refuses all of it. Whatever could harm the run is refused here.

A participant's request is judged by its own orders alone, so that no answer tells of a rival's.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

from fmc_lib.files import listed
from fmc_lib.files.orders import earlier_version, entries_of
from fmc_lib.service import Caller, CaseLoader
from fmc_px.auction._holdings import Block, Change, Orders, by_participant
from fmc_px.auction._limits import excess_depth, excess_orders, excess_quantities
from fmc_px.auction._store import Contents
from fmc_px.auction._together import TIES, Together
from fmc_px.settings import ExchangeSettings
from fmc_schemas import Auction, BlockOrder, Book
from fmc_schemas.checks import check_book
from fmc_schemas.faults import InvalidInput, refuse


class Intake:
    """For one request. It stores nothing: `changes` says what is to be stored."""

    def __init__(
        self, limits: ExchangeSettings, auction: Auction, zone_id: str, book: Contents, caller: Caller
    ) -> None:
        self._limits, self._auction, self._zone_id = limits, auction, zone_id
        self._book, self._caller = book, caller
        self.changes: dict[str, Change] = {}
        self.notes: list[str] = []

    def submit(self, batch: Book) -> int:
        """Returns how many orders were new. A batch that is sent again changes nothing."""
        refuse(self._misdirected(batch))
        sent = by_participant(batch)
        self._tie(sent)
        for participant, own in sent.items():
            change = self.changes.setdefault(participant, Change())
            change.added = _without_repeats(participant, own, self._held(participant), change)
        self._check(batch, sent)
        refuse(excess_quantities(self._limits, batch))
        for participant in sent:
            if (change := self._weighed(participant)).added:
                refuse(excess_orders(self._limits, participant, self._held(participant), change))
        self._check_what_is_left("replace")
        return sum(len(change.added) for change in self.changes.values())

    def replace(self, batch: Book) -> int:
        held = {name: self._held(name) for name in {order.participant for order in batch.orders()}}
        refuse(
            f"order {order.id!r}: {order.participant!r} has no such order to replace"
            for order in batch.orders()
            if order.id not in held[order.participant]
        )
        self.changes = {name: Change() for name in held}
        for order in batch.orders():
            self.changes[order.participant].gone.add(order.id)
        return self.submit(batch)

    def withdraw(self, participants: Collection[str]) -> int:
        """Before `submit`: takes out all that these hold in the book, and returns how many orders."""
        self.changes = {name: Change(afresh=True) for name in participants}
        return sum(len(self._held(name)) for name in participants)

    def refuse_second_version(self, batch: Book) -> None:
        """A file without ids gets new ones when it is edited, so its orders would be there twice."""
        earlier = 0
        for participant, own in by_participant(batch).items():
            if held := self._held(participant):
                books = (Together({participant: orders}).book() for orders in (held, own))
                earlier += len(earlier_version(*(entries_of({self._zone_id: book}) for book in books)))
        if earlier:
            raise InvalidInput(
                f"the book holds {earlier:,} orders of an earlier version of this file; give "
                "replace=true to take out the participant's orders first, or add=true to keep both"
            )

    def cancel(self, names: Collection[str], participant: str | None) -> int:
        """Without a participant, these are the names that the operator sees."""
        if participant is None:
            gone = self._meant(set(names))
        else:
            held = self._held(participant)
            gone = {participant: {name for name in names if name in held}}
        self.changes = {holder: Change(gone=ids) for holder, ids in gone.items() if ids}
        for holder in self.changes:
            self._weighed(holder)
        self._check_what_is_left("cancel")
        return sum(map(len, gone.values()))

    def _held(self, participant: str) -> Orders:
        return self._book.holdings.get(participant) or Orders()

    def _weighed(self, participant: str) -> Change:
        change, before = self.changes[participant], self._book.volumes.get(participant, 0.0)
        kept = 0.0 if change.afresh else before - self._held(participant).volume(change.gone)
        change.volume = kept + change.added.volume(change.added)
        return change

    def _meant(self, names: set[str]) -> dict[str, set[str]]:
        holdings = dict(self._book.holdings)
        together, meant, clashing = Together(holdings), dict[str, set[str]](), dict[str, list[str]]()
        for participant, own in holdings.items():
            for name in own:
                if (among_all := together.name(participant, name)) in names:
                    meant.setdefault(participant, set()).add(name)
                elif name in names:
                    clashing.setdefault(name, []).append(among_all)
        refuse(
            f"order {name!r}: several participants use this id; name one of {listed(sorted(others))}"
            for name, others in sorted(clashing.items())
        )
        return meant

    def _tie(self, sent: dict[str, Orders]) -> None:
        """Marks the blocks that are tied to another participant's."""
        users: dict[tuple[str, str], set[str]] = {}
        for participant, own in sent.items():
            for block in own.blocks.values():
                for tie in _ties(block.order):
                    users.setdefault(tie, set()).add(participant)
        spanning = {tie for tie, holders in users.items() if len(holders) > 1}
        if spanning and not isinstance(self._caller, CaseLoader):
            names = listed(sorted({name for _, name in spanning}))
            self.notes.append(
                f"several participants use the group or loop {names}, "
                "and each has its own; as_case=true would make it one"
            )
            spanning = set()
        for participant, own in sent.items():
            earlier = self._held(participant).blocks.values() if own.blocks else ()
            joint = spanning | {tie for block in earlier if block.joint for tie in _ties(block.order)}
            for name, (order, *_) in own.blocks.items():
                own.blocks[name] = Block(order, self._parent_holder(order, sent), bool(joint & _ties(order)))

    def _parent_holder(self, block: BlockOrder, sent: dict[str, Orders]) -> str | None:
        """The operator may name another participant's block, if that is the only one by this id."""
        parent = block.parent

        def holds(name: str) -> bool:
            kept = parent in self._held(name).blocks and self.changes.get(name, Change()).keeps(parent or "")
            return kept or (name in sent and parent in sent[name].blocks)

        if parent is None or holds(block.participant):
            return None
        if (before := self._held(block.participant).blocks.get(block.id)) and before.order.parent == parent:
            return before.parent_holder
        everyone = () if self._caller.participant else {*self._book.holdings, *sent}
        holders = [name for name in everyone if holds(name)]
        return holders[0] if len(holders) == 1 else None

    def _blocks_kept(self) -> dict[str, Orders]:
        """Of those whom the change concerns."""
        names = set(self.changes)
        added = (block for change in self.changes.values() for block in change.added.blocks.values())
        if (parents := {block.parent_holder for block in added} - {None}) or names & self._book.joined:
            names |= self._book.joined | set(filter(None, parents))
        kept = {}
        for name in names:
            keeps = self.changes.get(name, Change()).keeps
            kept[name] = Orders(blocks={own: b for own, b in self._held(name).blocks.items() if keeps(own)})
        return kept

    def _check(self, batch: Book, sent: dict[str, Orders]) -> None:
        kept = self._blocks_kept() if batch.block_orders else {}
        earlier = [
            b
            for name, own in kept.items()
            for b in own.blocks.values()
            if b.order.id not in sent.get(name, ())
        ]
        seen = kept | {
            name: replace(own, blocks=kept.get(name, own).blocks | own.blocks) for name, own in sent.items()
        }
        together = Together(seen)

        def here(block: Block) -> BlockOrder:
            """Every block is held by this exchange, whether or not it says so."""
            order = together.block(block)
            return order.model_copy(update={"exchange": None}) if order.exchange else order

        curves = batch.curve_orders
        if len(sent) > 1:
            curves = [
                o if (name := together.name(o.participant, o.id)) == o.id else replace(o, id=name)
                for o in curves
            ]
        named = Book.model_construct(
            curve_orders=curves,
            block_orders=[here(sent[order.participant].blocks[order.id]) for order in batch.block_orders],
            complex_orders=[together.complex_order(order) for order in batch.complex_orders],
        )
        before = Book(block_orders=list(map(here, earlier)))
        check_book(self._auction, self._zone_id, named, before)
        refuse(excess_depth(self._limits, [*before.block_orders, *named.block_orders]))

    def _check_what_is_left(self, verb: str) -> None:
        """A child needs its parent, and the rest of a loop would trade without the blocks that pay for it."""
        gone = [
            block
            for participant, change in self.changes.items()
            if change.afresh or change.gone
            for name, block in self._held(participant).blocks.items()
            if not change.keeps(name)
        ]
        if not gone:
            return
        kept = [block for own in self._blocks_kept().values() for block in own.blocks.values()]
        broken = set(map(_loop, gone)) & set(map(_loop, kept))
        refuse(
            f"loop {loop!r}: {verb} all its blocks together"
            for loop in sorted(filter(None, (own[1] for own in broken)))
        )
        parents = {(block.parent_holder or block.order.participant, block.order.parent) for block in kept}
        for order, *_ in gone:
            if (order.participant, order.id) in parents:
                successor = self.changes[order.participant].added.blocks.get(order.id)
                if successor is None:
                    refuse([f"block {order.id!r} has children; cancel them first, or with it"])
                elif successor.order.loop:
                    refuse([f"block {order.id!r} has children, so it cannot join a loop"])

    def _misdirected(self, batch: Book) -> Iterator[str]:
        """Without the setting `exchange`, this is the zone's own exchange, which also goes by its `name`."""
        zone = next(zone for zone in self._auction.zones if zone.id == self._zone_id)
        settings = self._limits
        names = [settings.exchange] if settings.exchange else [zone.own_exchange, settings.name]
        for order in batch.orders():
            if order.exchange is not None and order.exchange not in names:
                yield f"order {order.id!r}: it names exchange {order.exchange!r}, but this is {names[0]!r}"


def _ties(block: BlockOrder) -> set[tuple[str, str]]:
    return {(tie, name) for tie in TIES if (name := getattr(block, tie))}


def _loop(block: Block) -> tuple[str | None, str | None]:
    return None if block.joint else block.order.participant, block.order.loop


def _without_repeats(participant: str, sent: Orders, held: Orders, change: Change) -> Orders:
    repeats = [name for name in sent if change.keeps(name) and name in held] if held else []
    refuse(
        f"order {name!r}: duplicate id; {participant!r} holds another order by it"
        for name in repeats
        if held.terms(name) != sent.terms(name)
    )
    new = Orders(dict(sent.curves), dict(sent.blocks), dict(sent.complex))
    Change(gone=set(repeats)).apply(new)
    return new
