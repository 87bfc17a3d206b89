"""Statements and settlement, at every party."""

from fmc._clients.base import Client
from fmc_lib.connection import route
from fmc_schemas import Network, PublicResult
from fmc_schemas.money import CongestionIncome, SettlementRequest, Statement


class Statements(Client):
    def statement(self, auction_id: str) -> Statement:
        """The caller's lines in this party's ledger."""
        return self._connection.call("GET", route("auctions", auction_id, "statement"), Statement)


class TsoSettlement(Statements):
    def settle(self, auction_id: str, result: PublicResult, network: Network | None = None) -> Statement:
        """Where there are several TSOs, `network` has the rows of all."""
        # A TSO has no use for these, and one of an earlier release would refuse them.
        fields = PublicResult.model_fields.keys() - {
            "exchange_positions",
            "decoupled_exchanges",
            "stop_reason",
            "unset_prices",
        }
        public = PublicResult(**{name: getattr(result, name) for name in fields})
        request = SettlementRequest(result=public, network=network)
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement, request)

    def congestion_income(self, auction_id: str) -> CongestionIncome:
        return self._connection.call(
            "GET", route("auctions", auction_id, "congestion-income"), CongestionIncome
        )


class ExchangeSettlement(Statements):
    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)


class CoordinatorSettlement(Statements):
    def settle(self, auction_id: str) -> Statement:
        return self._connection.call("POST", route("auctions", auction_id, "settlement"), Statement)
