"""Flow-based day-ahead electricity market coupling, from Python and the command line. Only the names in
`__all__` are public. A case is cleared by `_clear`, in which `_day` plays every operator through
`_clients`, on services that `_roles` puts together and `_local` launches; `_errors` has what can go wrong.
`_verify` and `_reference` judge a result. `_grids`, `_opf` and `_money` use the parties' mathematics
without their services, for `_exports`, `_report` and `_study`. `_example` is the bundled day, and `_cli`
the commands."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fmc._clear import clear
    from fmc._clients import CoordinatorClient, ExchangeClient, TsoClient
    from fmc._clients.positions import positions
    from fmc._errors import AuctionFailed
    from fmc._example import example_case
    from fmc._exports import frames
    from fmc._study import study
    from fmc._study.messages import Scenario, StudySummary
    from fmc._verify import verify
    from fmc_lib.connection import ServiceError
    from fmc_lib.files import read_case, read_result

__all__ = [
    "AuctionFailed",
    "CoordinatorClient",
    "ExchangeClient",
    "Scenario",
    "ServiceError",
    "StudySummary",
    "TsoClient",
    "clear",
    "example_case",
    "frames",
    "positions",
    "read_case",
    "read_result",
    "study",
    "verify",
]

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "StudySummary": "fmc._study.messages",
    "Scenario": "fmc._study.messages",
    "study": "fmc._study",
    "frames": "fmc._exports",
    "AuctionFailed": "fmc._errors",
    "CoordinatorClient": "fmc._clients",
    "ExchangeClient": "fmc._clients",
    "ServiceError": "fmc_lib.connection",
    "TsoClient": "fmc._clients",
    "clear": "fmc._clear",
    "example_case": "fmc._example",
    "positions": "fmc._clients.positions",
    "read_case": "fmc_lib.files",
    "read_result": "fmc_lib.files",
    "verify": "fmc._verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'fmc' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
