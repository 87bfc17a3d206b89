"""What the three services share at every step. Read `_party` for what stands behind the routes, with
`_auctions`, `_arrivals`, `_tokens`, `_audit`, `_receipts`, `_positions` and `_rate`; `votes` for the
two-phase commit; `_routing` and `_negotiation` for how a route is written; `_common_routes` and `_statements`
for those that all have; `_app`, `_middleware`, `_openapi` and `_docs` for the application; `_configuration`,
`_tls`, `_server` and `_in_process` for running it; `_timetabled`, `gates`, `gate_routes` and `_tidying` for
the timetable; `streams`, `market_stream` and `market_views` for what several parties show; and `_recovery`,
`_released_log` and `_pruning` for a restore."""

from fmc_lib.service._app import create_app
from fmc_lib.service._arrivals import Arrivals
from fmc_lib.service._auctions import Auctions, advance, closing, hold_gate_open, hold_state
from fmc_lib.service._audit import AuditLog, audit_directory, call_id, read_entries
from fmc_lib.service._configuration import load_settings, load_storage_settings
from fmc_lib.service._in_process import InProcessTransport
from fmc_lib.service._negotiation import Forms, Wanted, in_other_forms
from fmc_lib.service._party import Party, Transports
from fmc_lib.service._positions import ParticipantPositions
from fmc_lib.service._pruning import prune
from fmc_lib.service._receipts import keep_receipt
from fmc_lib.service._recovery import (
    incomplete,
    journal_gap,
    logged_versions,
    mark_incomplete,
    open_database,
    released_versions,
)
from fmc_lib.service._released_log import replay_released_log
from fmc_lib.service._routing import (
    FILE,
    OPERATOR,
    PEER,
    Attempt,
    AuctionId,
    CaseLoader,
    ClosesAt,
    OptionalAttempt,
    Trader,
    Upload,
    Whose,
    ZoneId,
    body,
    body_or_file,
    documented,
    in_lane,
    keyed,
    or_a_file,
    party,
    path_id,
    peer_body,
    reply,
)
from fmc_lib.service._server import listen, serve, start_logging
from fmc_lib.service._statements import settled, settlement_route, statement_routes, subject
from fmc_lib.service._timetabled import DayPeriod, periods_due
from fmc_lib.service._tokens import TRUST_SECONDS, Caller, IssuedTokens

__all__ = [
    "FILE",
    "OPERATOR",
    "PEER",
    "TRUST_SECONDS",
    "Arrivals",
    "Attempt",
    "AuctionId",
    "Auctions",
    "AuditLog",
    "Caller",
    "CaseLoader",
    "ClosesAt",
    "DayPeriod",
    "Forms",
    "InProcessTransport",
    "IssuedTokens",
    "OptionalAttempt",
    "ParticipantPositions",
    "Party",
    "Trader",
    "Transports",
    "Upload",
    "Wanted",
    "Whose",
    "ZoneId",
    "advance",
    "audit_directory",
    "body",
    "body_or_file",
    "call_id",
    "closing",
    "create_app",
    "documented",
    "hold_gate_open",
    "hold_state",
    "in_lane",
    "in_other_forms",
    "incomplete",
    "journal_gap",
    "keep_receipt",
    "keyed",
    "listen",
    "load_settings",
    "load_storage_settings",
    "logged_versions",
    "mark_incomplete",
    "open_database",
    "or_a_file",
    "party",
    "path_id",
    "peer_body",
    "periods_due",
    "prune",
    "read_entries",
    "released_versions",
    "replay_released_log",
    "reply",
    "serve",
    "settled",
    "settlement_route",
    "start_logging",
    "statement_routes",
    "subject",
]
