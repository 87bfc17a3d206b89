"""S11: books an auction's congestion income, and works out compensation for transit."""

from collections.abc import Sequence

from fmc_lib.errors import Conflict, Invalid
from fmc_lib.jobs import Jobs
from fmc_lib.ledger import balances, cents, exact, period_spans
from fmc_lib.ledger.store import Ledger, book_once
from fmc_lib.service import Auctions, subject
from fmc_lib.storage import Database
from fmc_schemas import InvalidInput
from fmc_schemas.money import (
    Compensation,
    CompensationRequest,
    CongestionIncome,
    FirmResult,
    Line,
    SettlementRequest,
    SharedSettlement,
)
from fmc_schemas.rights import Right
from fmc_tso.capacity.service import Domains
from fmc_tso.rights.service import Rights
from fmc_tso.schedules import border_flows, scheduled_flows
from fmc_tso.schedules.results import require_same_prices, require_scheduled
from fmc_tso.schedules.service import Scheduling
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement import Income, compensation, without_holders

_Books = tuple[CongestionIncome, list[Line]]


class Accounts:
    def __init__(
        self,
        settings: TsoSettings,
        database: Database,
        known: Auctions,
        domains: Domains,
        rights: Rights,
        schedules: Scheduling,
        jobs: Jobs,
    ) -> None:
        self._settings = settings
        self._database = database
        self._auctions = known
        self._ledger = Ledger(database)
        self._domains, self._rights, self._schedules = domains, rights, schedules
        jobs.add(self._ledger.settling_auctions(["firm"], self.settle))

    def settle(self, auction_id: str, request: SettlementRequest | None = None) -> None:
        if (firm := self._result(auction_id, request or SettlementRequest())) is None:
            return
        if self._ledger.inherited(subject(auction_id)):
            # It paid the rights in this TSO's own register, whatever other auctions had paid.
            _, lines = self._income(auction_id, firm, self._rights.office.rights(auction_id))
            self._ledger.settle(subject(auction_id), lines)
            return
        work_out = self._as_at_the_office if self._settings.allocation_office else self._with_rights
        report, lines = work_out(auction_id, firm)
        with self._database.writing() as connection:
            self._schedules.results.keep(connection, auction_id, firm)
            book_once(connection, subject(auction_id), lines, report.model_dump_json(exclude_none=True))

    def shared(self, auction_id: str) -> SharedSettlement:
        """What is booked, or else what will be, so that the TSOs can settle in any order."""
        if self._auctions.state(auction_id) != "firm":
            raise Conflict(f"auction {auction_id!r} is not firm yet")
        if self._ledger.has(name := subject(auction_id)):
            held, lines = self._schedules.results.held(auction_id), self._ledger.lines(name)
            report = CongestionIncome.model_validate_json(self._ledger.details(name) or "")
        else:
            held = self._schedules.results.firm(auction_id)
            report, lines = self._with_rights(auction_id, held)
        prices = held.result.prices if held else None
        return SharedSettlement(lines=without_holders(lines), income=report, prices=prices)

    def _result(self, auction_id: str, request: SettlementRequest) -> FirmResult | None:
        """The one that is held, or else the posted one. None if it is booked, and there is neither."""
        scheduled, held = self._schedules.firm(auction_id), self._schedules.results.held(auction_id)
        if request.result is None:
            if held is None and not self._ledger.has(subject(auction_id)):
                raise Invalid(
                    [f"result: it is needed, as the coordinator handed over none of {auction_id!r}"]
                )
            return held
        require_scheduled(auction_id, request.result, scheduled)
        if held:
            require_same_prices(auction_id, request.result, held.result)
        return held or FirmResult(result=request.result, network=request.network)

    def _with_rights(self, auction_id: str, firm: FirmResult) -> _Books:
        """The auction that became firm first pays a time's rights, and a later one only what that left."""
        earlier = [period_spans(self._auctions.definition(own)) for own in self._schedules.before(auction_id)]
        paid = {minute for spans in earlier for minute in range(spans[0][0], spans[-1][1], 60)}
        minutes = [range(*span, 60) for span in period_spans(self._auctions.definition(auction_id))]
        left = [1 - len(paid.intersection(own)) / len(own) for own in minutes]
        held = self._rights.office.rights(auction_id)
        rights = [
            right.model_copy(
                update={
                    "megawatts": right.megawatts * part,
                    "nominated": right.nominated * part,
                }
            )
            for right in held
            if (part := left[right.period - 1])
        ]
        report, lines = self._income(auction_id, firm, rights)
        if rights != held:
            report = _noted(report, "rights are paid once, by the first auction of their time to become firm")
        return report, lines

    def _as_at_the_office(self, auction_id: str, firm: FirmResult) -> _Books:
        """Only the allocation office knows the holders, so its lines are booked by all."""
        self._rights.copy_sales()
        own = self._income(auction_id, firm, [])
        shared = self._rights.ask_office(SharedSettlement, "auctions", auction_id, "shared-settlement")
        if shared is None or shared.income is None:
            if self._rights.long_term_use(auction_id).allocated:
                raise Conflict("the allocation office gives no settlement: settle there first, or upgrade it")
            return own
        if shared.income.total != own[0].total or shared.prices not in (None, firm.result.prices):
            raise Conflict(f"the allocation office settles auction {auction_id!r} at other prices")
        if balances(line for line in shared.lines if line.entry == "congestion income") != balances(own[1]):
            note = "the income is shared as at the allocation office, whose keys or grid differ"
            return _noted(shared.income, note), shared.lines
        return shared.income, shared.lines

    def _income(self, auction_id: str, firm: FirmResult, rights: Sequence[Right]) -> _Books:
        auction = self._auctions.definition(auction_id)
        network = firm.network or self._domains.network(auction_id)
        flows = (
            border_flows(self._schedules.on_the_grid(auction_id))
            if self._domains.on_the_grid(auction_id)
            else None
        )
        try:
            income = Income(auction, network, firm.result, self._settings.sharing_keys)
            return income.settle(
                cents(exact(firm.result.congestion_income)), rights, self._settings.unused_rights, flows
            )
        except InvalidInput:
            raise
        except (LookupError, ArithmeticError, ValueError):
            raise Invalid(["the result's prices, regions and limits do not fit the network"]) from None

    def compensation(self, request: CompensationRequest) -> Compensation:
        snapshots = (
            (situation, flows, self._auctions.definition(auction_id).hours)
            for auction_id in dict.fromkeys(request.auctions)
            for situation, _, flows in scheduled_flows(self._schedules.on_the_grid(auction_id))
        )
        return compensation(snapshots, request.lengths, request.costs)


def _noted(report: CongestionIncome, note: str) -> CongestionIncome:
    return report.model_copy(update={"notes": [*report.notes, note]})
