"""The markets around the day-ahead auction, in their order. Services that lack one are told of, and do
without."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from fmc._day import Day
from fmc._example import story
from fmc._example.intraday import play_intraday, why_not_set_up
from fmc._example.wind_farm import WindFarm
from fmc_lib.connection import ServiceError
from fmc_lib.pages import grid_data
from fmc_schemas import Case


@dataclass
class WholeDay:
    day: Day
    case: Case
    stage: Callable[[str], None]
    deployed: bool
    lines: list[str] = field(default_factory=list)  # for the terminal
    sections: dict[str, Any] = field(default_factory=dict)  # for the report

    def __post_init__(self) -> None:
        self._farm = WindFarm(
            self.day, self.case.delivery_day, {zone.id: zone.tso for zone in self.case.zones}
        )
        self._played: set[str] = set()

    def before_the_auction(self) -> None:
        with self._playing("The hedge", "A wind farm hedges its day with a future"):
            self._farm.hedge()

    def after_the_auction(self, stay_open: bool) -> None:
        farm, name = self._farm, self.day.auction_id
        if "The hedge" in self._played:
            farm.settle_hedge()
        with self._playing(
            "Redispatch", "The TSOs take offers by node, and make one plan against the overloads"
        ):
            farm.redispatch()
        if self.deployed and (reason := why_not_set_up(self.day)):
            self._skip("Intraday", reason)
        else:
            self.lines += play_intraday(self.day, self.case, self.stage, stay_open)
            self._played.add("Intraday")
        if "Redispatch" in self._played and not stay_open:
            with self._playing(
                "Balancing", "It falls short, and the coordinator couples the TSOs' balancing"
            ):
                farm.sell_bilaterally()
                farm.balance()
                self.day.coordinator.redispatch(name)
        if "Balancing" in self._played:
            with self._playing("Imbalance settlement", "Its TSO reads the meter, and settles the imbalance"):
                farm.settle_imbalance()
        self._tell(stay_open)

    def _tell(self, stay_open: bool) -> None:
        farm, name, steps, ledger = self._farm, self.day.auction_id, [], []
        if "The hedge" in self._played:
            ledger += story.hedge_lines(farm)
            steps.append(story.hedge(farm, ledger))
        if "Intraday" in self._played:
            steps += story.trading(farm, closed=not stay_open)
        if "Redispatch" in self._played:
            steps.append(story.curtailment(farm))
            ledger += [
                line for tso in self.day.tsos.values() for line in tso.redispatch_statement(name).lines
            ]
        if "Imbalance settlement" in self._played:
            ledger += [line for tso in self.day.tsos.values() for line in tso.balancing_statement(name).lines]
            steps += story.imbalance(farm, ledger)
        if steps:
            self.sections["timeline"] = story.timeline(steps)
            self.lines += story.told(steps)
        if ledger:
            self.lines.append(
                f"Those ledgers' {len(ledger)} lines add up to {sum(x.amount for x in ledger):,.2f} EUR."
            )
        if "Redispatch" in self._played:
            self.sections["grid"] = grid_data(farm.tso().grid_picture(name), "EUR")
            self.lines.append(story.security(farm.tso().redispatch_plans(name)))
        if stay_open:
            self.lines.append(
                "That is for the day-ahead schedules. Balancing waits, as continuous trading stays open."
            )

    @contextmanager
    def _playing(self, part: str, what: str) -> Iterator[None]:
        self.stage(what)
        try:
            yield
        except ServiceError as error:
            if not self.deployed:
                raise
            self._skip(part, str(error))
        else:
            self._played.add(part)

    def _skip(self, part: str, reason: str) -> None:
        self.lines.append(f"{part} is skipped, as these services are not set up for it: {reason}")
