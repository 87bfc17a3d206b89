"""Services that stay up, with everything they know in one directory."""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Literal, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError

from fmc._clear import explained
from fmc._day import Address, Day, auction_id_of
from fmc._errors import AuctionFailed, UsageError
from fmc._local.lock import locked
from fmc._local.plan import Plan, PlannedService, plan_services
from fmc._local.processes import ProcessHost
from fmc_lib.connection import Connection, ServiceError
from fmc_schemas import Case
from fmc_schemas.operations import Health

T = TypeVar("T")

_POLL_SECONDS = 0.1
_SECONDS_BETWEEN_RESTARTS = 1.0
_SECONDS_FOR_OLD_PORTS = 4.0


class _Deployment(BaseModel):
    """What a later `fmc up` needs to carry on."""

    format: Literal["fmc-deployment/1"] = "fmc-deployment/1"
    auction: str
    case_digest: str
    loaded: bool = False
    plan: Plan


@contextmanager
def claimed(directory: Path) -> Iterator[None]:
    """Keeps a second launcher out, and the listing only as long as it is true."""
    directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(directory, "fmc up"):
        listing = directory / "services.json"
        listing.unlink(missing_ok=True)
        try:
            yield
        finally:
            listing.unlink(missing_ok=True)


class StandingServices:
    def __init__(self, directory: Path, time_limit: float) -> None:
        self._directory = directory
        self._host = ProcessHost(directory)
        self._settings = {"coordinator": {"time_limit": time_limit}}
        self.addresses: list[Address] = []

    def close(self) -> None:
        self._host.close()

    def start(self, case: Case) -> str:
        """Returns the auction's id, once every service answers."""
        self._deployment = deployment = self._recall(case)
        deadline = time.monotonic() + _SECONDS_FOR_OLD_PORTS
        plan = deployment.plan
        for service in plan.called_back:
            _preferring_old_port(service, partial(plan.reserve, self._host, service), deadline)
        for service in plan.services:
            self.addresses.append(_preferring_old_port(service, partial(self._start, service), deadline))
        self._save()
        with closing(Day(case, self.addresses)) as day, explained(self._host):
            if not deployment.loaded:
                try:
                    day.load()
                except ServiceError as error:
                    if error.status in (413, 422):
                        raise UsageError(f"the case is past a service's limit: {error}") from None
                    raise
                deployment.loaded = True
                self._save()
            for address in self.addresses:
                _await_health(address)
        self._list_services()
        return deployment.auction

    def supervise(self, restart: bool, report: Callable[[str], None]) -> NoReturn:
        mourned: set[str] = set()
        not_before: dict[str, float] = {}
        while True:
            time.sleep(_POLL_SECONDS)
            dead = self._host.dead()
            for index, service in enumerate(self._deployment.plan.services):
                if service.key in dead and service.key not in mourned:
                    mourned.add(service.key)
                    report(f"{service.name} has ended; its log is {self._directory / service.key}.log")
                if restart and service.key in dead and time.monotonic() >= not_before.get(service.key, 0):
                    not_before[service.key] = time.monotonic() + _SECONDS_BETWEEN_RESTARTS
                    with suppress(AuctionFailed, ServiceError):  # Then it is tried again.
                        self.addresses[index] = self._start(service)
                        _await_health(self.addresses[index])
                        self._list_services()
                        mourned.remove(service.key)
                        report(f"{service.name} is back")

    def _start(self, service: PlannedService) -> Address:
        return self._deployment.plan.start_one(self._host, service, self.addresses, self._settings)

    def _recall(self, case: Case) -> _Deployment:
        file = self._directory / "deployment.json"
        digest = hashlib.sha256(case.model_dump_json(exclude_defaults=True).encode()).hexdigest()
        if not file.exists():
            return _Deployment(auction=auction_id_of(case), case_digest=digest, plan=plan_services(case))
        try:
            deployment = _Deployment.model_validate_json(file.read_bytes())
        except ValidationError:
            raise UsageError(f"{file} is not one that `fmc up` wrote") from None
        if deployment.case_digest != digest:
            raise UsageError(
                f"{self._directory} holds the auction of another case; give this one its own --state"
            )
        return deployment

    def _save(self) -> None:
        _write_private(self._directory / "deployment.json", self._deployment.model_dump_json(indent=2))

    def _list_services(self) -> None:
        listing = {
            "auction": self._deployment.auction,
            "services": [a.model_dump(exclude_none=True) for a in self.addresses],
        }
        _write_private(self._directory / "services.json", json.dumps(listing, indent=2))


def _preferring_old_port(service: PlannedService, start: Callable[[], T], deadline: float) -> T:
    """The services of a launcher that was just killed may hold their ports a moment longer."""
    while service.port:
        try:
            return start()
        except AuctionFailed:
            time.sleep(_POLL_SECONDS)
            if time.monotonic() > deadline:
                service.port = 0
    return start()


def _await_health(address: Address) -> None:
    with closing(Connection(address.name, address.url, None, timeout=60)) as connection:
        connection.call("GET", "/health", Health)


def _write_private(file: Path, text: str) -> None:
    """Whole or not at all, and for its owner alone from the first byte, as it holds tokens."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=file.parent, delete=False) as draft:
        draft.write(text + "\n")
        draft.flush()
        os.fsync(draft.fileno())
    os.replace(draft.name, file)
