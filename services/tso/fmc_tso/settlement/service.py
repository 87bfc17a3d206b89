"""S11: books an auction's congestion income, and works out compensation for transit."""

from fmc_lib.errors import Conflict, Invalid
from fmc_lib.ledger import cents, exact
from fmc_lib.service import Party, subject
from fmc_schemas import InvalidInput
from fmc_schemas.money import Compensation, CompensationRequest, SettlementRequest
from fmc_tso.capacity.service import Domains
from fmc_tso.rights.service import Rights
from fmc_tso.schedules import border_flows, scheduled_flows
from fmc_tso.schedules.service import Scheduling
from fmc_tso.settings import TsoSettings
from fmc_tso.settlement import Income, compensation


class Accounts:
    def __init__(
        self, party: Party, settings: TsoSettings, domains: Domains, rights: Rights, schedules: Scheduling
    ) -> None:
        self._settings, self._auctions, self._ledger = settings, party.auctions, party.ledger
        self._domains, self._rights, self._schedules = domains, rights, schedules

    def settle(self, auction_id: str, request: SettlementRequest) -> None:
        auction, firm, result = (
            self._auctions.definition(auction_id),
            self._schedules.firm(auction_id),
            request.result,
        )
        if (result.net_positions, result.link_flows) != (firm.net_positions, firm.link_flows):
            raise Conflict(f"this is not the result whose schedules are firm for auction {auction_id!r}")
        network = request.network or self._domains.network(auction_id)
        flows = (
            border_flows(self._schedules.on_the_grid(auction_id))
            if self._domains.on_the_grid(auction_id)
            else None
        )
        rights = self._rights.office.rights(auction_id)
        try:
            income = Income(auction, network, result, self._settings.sharing_keys)
            report, lines = income.settle(
                cents(exact(result.congestion_income)), rights, self._settings.unused_rights, flows
            )
        except InvalidInput:
            raise
        except (LookupError, ArithmeticError, ValueError):
            raise Invalid(["the result's prices, regions and limits do not fit the network"]) from None
        self._ledger.settle(subject(auction_id), lines, report.model_dump_json(exclude_none=True))

    def compensation(self, request: CompensationRequest) -> Compensation:
        snapshots = (
            (situation, flows, self._auctions.definition(auction_id).hours)
            for auction_id in dict.fromkeys(request.auctions)
            for situation, _, flows in scheduled_flows(self._schedules.on_the_grid(auction_id))
        )
        return compensation(snapshots, request.lengths, request.costs)
