"""Clears an auction again from the coordinator's audit log, with the exchanges' recorded answers."""

import json
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from fmc_coordinator.auction.run._decision import DECISION, Decision
from fmc_coordinator.auction.run._intraday import joint_domain, without_untraded_prices
from fmc_lib.clearing import BookId
from fmc_lib.clearing.search import SEARCH, ClearingFailed, Limits, Selected, clear, clear_as_selected
from fmc_lib.service import read_entries
from fmc_lib.solver import SolverFailed, Stopped
from fmc_schemas import (
    AnonymousBlock,
    BlockChoice,
    InvalidInput,
    Margin,
    Network,
    Objection,
    Proposal,
    PublicResult,
    Shift,
    ZoneCurves,
    ZoneTotals,
)
from fmc_schemas.base import Message
from fmc_schemas.faults import place

Answer = TypeVar("Answer", bound=Message)

_TOLERANCE = 1e-6
_OF_THE_SEARCH = {"status", "welfare_bound", "stop_reason"}


@dataclass(frozen=True)
class Replay:
    result: PublicResult
    messages: int
    differences: list[str]
    searched: bool = True  # or the log is of another search, and its last blocks were taken as given


class _Unanswered(Stopped):
    pass


class _RecordedExchanges:
    waited = 0.0

    def __init__(self, entries: list[dict[str, Any]], decision: Decision) -> None:
        self.absent = decision.absent or [BookId(zone, zone) for zone in decision.result.decoupled_zones]
        self.networks: dict[str, Network] = {}
        self.unanswered: list[str] = []
        self._recorded: dict[tuple[str, BookId], list[tuple[Any, Any]]] = {}
        asked = {entry["call"]: entry["body"] for entry in entries if "status" not in entry}
        # A question that was repeated counts with its last answer, which is the one that was taken.
        last = {(e["from"], e["route"], asked.get(e["call"])): e for e in entries if e.get("status") == 200}
        for (peer, route, question), entry in last.items():
            step, answer = route.rpartition("/")[2], json.loads(entry["body"])
            if step == "domain":
                self.networks[peer] = Network.model_validate(answer)
            elif step in ("curves", "reselection", "margin", "review", "outcome"):
                questions = json.loads(question or "{}").get("zones", {})
                for zone, part in answer["zones"].items():
                    book = BookId(zone, decision.exchanges.get(peer, peer))
                    self._recorded.setdefault((step, book), []).append((questions.get(zone), part))

    def curves(self) -> dict[BookId, ZoneCurves]:
        found = sorted((book, pairs) for (step, book), pairs in self._recorded.items() if step == "curves")
        return {book: ZoneCurves.model_validate(pairs[-1][1]) for book, pairs in found}

    def reselect(self, requests: Mapping[BookId, Message]) -> dict[BookId, Proposal]:
        return self._answers("reselection", requests, Proposal)

    def margin(self, requests: Mapping[BookId, Message]) -> dict[BookId, Margin]:
        return self._answers("margin", requests, Margin)

    def review(self, requests: Mapping[BookId, Message]) -> dict[BookId, Objection]:
        return self._answers("review", requests, Objection)

    def schedule(self, requests: Mapping[BookId, Message]) -> dict[BookId, ZoneTotals]:
        return self._answers("outcome", requests, ZoneTotals)

    def selected(self) -> dict[BookId, Selected]:
        """The blocks that the run ended with."""
        selected = {}
        for (step, book), pairs in sorted(self._recorded.items()):
            if step == "outcome":
                choice = BlockChoice.model_validate(pairs[-1][0]["choice"])
                shifts = {asked["proposal"]: own["shift"] for asked, own in self._of("reselection", book)}
                answers = [own for step in ("margin", "review") for _, own in self._of(step, book)]
                blocks = {block["number"]: block for own in answers for block in own["disclosed"]}
                selected[book] = Selected(
                    choice,
                    Shift.model_validate(shifts[choice.selection]) if choice.selection else None,
                    [AnonymousBlock.model_validate(blocks[number]) for number in choice.ratios],
                    ZoneTotals.model_validate(pairs[-1][1]),
                )
        return selected

    def _of(self, step: str, book: BookId) -> list[tuple[Any, Any]]:
        return self._recorded.get((step, book), [])

    def _answers(
        self, step: str, requests: Mapping[BookId, Message], kind: type[Answer]
    ) -> dict[BookId, Answer]:
        answers = {}
        for book, request in requests.items():
            question, pairs = (
                request.model_dump(mode="json", exclude_none=True),
                self._of(step, book),
            )
            fitting = (answer for asked, answer in pairs if next(_differences(asked, question), None) is None)
            if (answer := next(fitting, None)) is None:
                self.unanswered.append(
                    f"the log has no {step} for zone {book.zone!r} like the one that is computed"
                )
                raise _Unanswered
            answers[book] = kind.model_validate(answer)
        return answers


def replay(log: Path, published: PublicResult | None = None) -> Replay:
    """Compares with `published`, or else with the result that the log holds."""
    try:
        return _replay(log, published)
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
        if isinstance(error, InvalidInput):
            raise
        raise InvalidInput(f"{log}: an entry is damaged or missing: {str(error)[:300]}") from None


def _replay(log: Path, published: PublicResult | None) -> Replay:
    marks = [(n, entry) for n, entry in enumerate(read_entries(log)) if entry.get("route") == DECISION]
    if not marks:
        raise InvalidInput(f"{log}: it holds no decision; give the coordinator's log of a published auction")
    end, last = marks[-1]
    decision, start = Decision.model_validate_json(last["body"]), marks[-2][0] if marks[1:] else 0
    # A log can outlast its database, and then holds the same attempt's number twice.
    leading = islice(read_entries(log), start, end)
    entries = [e for e in leading if e.get("attempt") == last["attempt"] and {"call", "body"} <= e.keys()]
    exchanges, asked, course = _RecordedExchanges(entries, decision), decision.limits, decision.course
    published = published or decision.result
    limits = Limits(
        asked.time_limit or math.inf, asked.max_iterations, asked.gap, time.monotonic(), course=course
    )
    terms = decision.auction, joint_domain(decision.auction, exchanges.networks), decision.admitted_bids
    searched = decision.search == SEARCH
    try:
        if searched:
            again = clear(*terms, exchanges, limits, lambda _: None)
        else:
            again = clear_as_selected(*terms, exchanges.curves(), exchanges.selected(), exchanges.absent)
    except (_Unanswered, ClearingFailed, SolverFailed) as error:
        return Replay(published, len(entries), exchanges.unanswered or [str(error)])
    ours, theirs = _compared(without_untraded_prices(decision.auction, again.result)), _compared(published)
    if not searched:
        # What the search itself found cannot be computed again, nor ties that it had no time to break.
        kept = ["welfare"] if course.ties_left else ours.keys() - _OF_THE_SEARCH
        ours, theirs = (
            {key: own[key] for key in kept if key in decision.result.model_fields_set & own.keys()}
            for own in (ours, theirs)
        )
    elif course.stopped_after is not None:
        # The clock stopped the search between two rounds, and the replay may go on to a tighter bound.
        ours["welfare_bound"] = max(ours["welfare_bound"], theirs["welfare_bound"])
    differences = [*_differences(theirs, ours)]
    if searched or not course.ties_left:
        bids = decision.bid_schedule.accepted, again.accepted_bids
        differences += _differences(*bids, ("price_difference_bids",))
    return Replay(published, len(entries), differences, searched)


def _compared(result: PublicResult) -> dict[str, Any]:
    return result.model_dump(include=set(PublicResult.model_fields) - {"seconds", "iterations"})


def _differences(stated: Any, computed: Any, path: tuple[str | int, ...] = ()) -> Iterator[str]:
    if stated == computed:
        return
    if isinstance(stated, dict) and isinstance(computed, dict):
        for key in sorted(stated.keys() | computed.keys()):
            yield from _differences(stated.get(key), computed.get(key), (*path, key))
    elif isinstance(stated, list) and isinstance(computed, list) and len(stated) == len(computed):
        for n, pair in enumerate(zip(stated, computed, strict=True)):
            yield from _differences(*pair, (*path, n))
    else:
        numbers = isinstance(stated, int | float) and isinstance(computed, int | float)
        if not (numbers and math.isclose(stated, computed, rel_tol=1e-12, abs_tol=_TOLERANCE)):
            yield f"{place(path)}: {str(stated)[:100]} is published, and {str(computed)[:100]} is computed"
