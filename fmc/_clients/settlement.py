"""Statements and settlement, at every party."""

from fmc._clients.base import Client, Form, query
from fmc_lib.connection import route
from fmc_schemas import Network, PublicResult
from fmc_schemas.money import (
    AccountRole,
    Compensation,
    CompensationRequest,
    CongestionIncome,
    Correction,
    FirmResult,
    SettlementRequest,
    SharedSettlement,
    Statement,
)


def _for_a_tso(result: PublicResult) -> PublicResult:
    # A TSO has no use for these, and one of an earlier release would refuse them.
    unused = {"exchange_positions", "decoupled_exchanges", "stop_reason", "unset_prices", "fallback_periods"}
    return PublicResult(**{name: getattr(result, name) for name in PublicResult.model_fields.keys() - unused})


class Statements(Client):
    def statement(
        self, auction_id: str, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        """The caller's lines in this party's ledger. The operator may pick a `role` and `name`."""
        path = route("auctions", auction_id, "statement") + query(role=role, name=name)
        return self._connection.call("GET", path, Statement)

    def statement_file(
        self,
        auction_id: str,
        form: Form,
        *,
        table: str | None = None,
        role: AccountRole | None = None,
        name: str | None = None,
    ) -> bytes:
        return self._file(route("auctions", auction_id, "statement"), form, table=table, role=role, name=name)

    def correct(self, auction_id: str, correction: Correction) -> Statement:
        return self._connection.call(
            "POST", route("auctions", auction_id, "corrections"), Statement, correction
        )


class TsoSettlement(Statements):
    def settle(
        self, auction_id: str, result: PublicResult | None = None, network: Network | None = None
    ) -> Statement:
        """At the firm result that the TSO holds. One of an earlier release needs to be given the `result`.

        Where there are several TSOs, `network` has the rows of all.
        """
        request = SettlementRequest(result=result and _for_a_tso(result), network=network)
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement, request)

    def result(self, auction_id: str) -> FirmResult:
        """What this TSO settles at."""
        return self._connection.call("GET", route("auctions", auction_id, "result"), FirmResult)

    def shared_settlement(self, auction_id: str) -> SharedSettlement:
        return self._connection.call(
            "GET", route("auctions", auction_id, "shared-settlement"), SharedSettlement
        )

    def rights_shared_settlement(self, sale: str) -> SharedSettlement:
        return self._connection.call(
            "GET", route("rights-auctions", sale, "shared-settlement"), SharedSettlement
        )

    def congestion_income(self, auction_id: str) -> CongestionIncome:
        return self._connection.call(
            "GET", route("auctions", auction_id, "congestion-income"), CongestionIncome
        )

    def rights_statement(
        self, sale: str, *, role: AccountRole | None = None, name: str | None = None
    ) -> Statement:
        """As `statement`, for a rights auction."""
        path = route("rights-auctions", sale, "statement") + query(role=role, name=name)
        return self._connection.call("GET", path, Statement)

    def rights_statement_file(
        self,
        sale: str,
        form: Form,
        *,
        table: str | None = None,
        role: AccountRole | None = None,
        name: str | None = None,
    ) -> bytes:
        return self._file(
            route("rights-auctions", sale, "statement"), form, table=table, role=role, name=name
        )

    def correct_rights(self, sale: str, correction: Correction) -> Statement:
        return self._connection.call(
            "POST", route("rights-auctions", sale, "corrections"), Statement, correction
        )

    def compensation(self, request: CompensationRequest) -> Compensation:
        """For transit, over the firm schedules of some auctions. It books nothing."""
        return self._connection.call("POST", route("compensation"), Compensation, request)


class ExchangeSettlement(Statements):
    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)


class CoordinatorSettlement(Statements):
    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)
