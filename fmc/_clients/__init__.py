"""A typed client for each service. A refusal, or silence, raises ServiceError.

`base` holds the connection, and `operations` what every service answers. Each other file has one market's
calls, in a class for each party: `capacity`, `rights`, `members`, `orders`, `auction`, `remaining`,
`intraday`, `redispatch`, `balancing`, `imbalance`, `futures`, `positions` and `settlement`. A market joins by
adding its file, and its classes to the clients below.
"""

from fmc._clients.auction import CoordinatorAuction, TsoAuction
from fmc._clients.balancing import Balancing, TsoBalancing
from fmc._clients.capacity import TsoCapacity
from fmc._clients.futures import ExchangeFutures
from fmc._clients.imbalance import TsoImbalance
from fmc._clients.intraday import CoordinatorIntraday, ExchangeIntraday
from fmc._clients.members import ExchangeMembers
from fmc._clients.operations import Operations
from fmc._clients.orders import ExchangeAuction
from fmc._clients.positions import HeldPositions
from fmc._clients.redispatch import Planning, TsoRedispatch
from fmc._clients.remaining import TsoRemaining
from fmc._clients.rights import TsoRights
from fmc._clients.settlement import CoordinatorSettlement, ExchangeSettlement, TsoSettlement


class TsoClient(
    Operations,
    TsoCapacity,
    TsoRights,
    TsoAuction,
    TsoRemaining,
    TsoRedispatch,
    TsoBalancing,
    TsoImbalance,
    TsoSettlement,
    HeldPositions,
):
    _party = "the TSO"


class ExchangeClient(
    Operations,
    ExchangeMembers,
    ExchangeAuction,
    ExchangeIntraday,
    ExchangeFutures,
    ExchangeSettlement,
    HeldPositions,
):
    _party = "the exchange"


class CoordinatorClient(
    Operations,
    CoordinatorAuction,
    CoordinatorIntraday,
    Planning,
    Balancing,
    CoordinatorSettlement,
    HeldPositions,
):
    _party = "the coordinator"
