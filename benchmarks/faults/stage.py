"""A case's services as real processes, with a relay between the coordinator and each peer."""

import os
import resource
import shutil
import signal
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import httpx

from benchmarks.faults.relay import Carrier, Message, Relay
from fmc._day import Address
from fmc._errors import AuctionFailed
from fmc._local.plan import PlannedService, plan_services
from fmc._local.processes import ProcessHost
from fmc._roles import recipe
from fmc_lib.storage import Lease, back_up, restore
from fmc_schemas import Case


class Stage:
    def __init__(
        self,
        case: Case,
        directory: Path,
        new_database: Callable[[], str] | None = None,
        settings: Mapping[str, Mapping[str, Any]] = {},
    ) -> None:
        self.carry: Carrier = Message.deliver
        self.directory, self._host, self._plan = directory, ProcessHost(directory), plan_services(case)
        self.undisturbed, self._settings = threading.RLock(), settings
        self._databases = {
            s.name: {"database_url": new_database()} for s in self._plan.services if new_database
        }
        self.standby: Address | None = None
        self._relays: list[Relay] = []
        self._relayed: list[Address] = []
        self.services: dict[str, Address] = {}
        self._client = httpx.Client(trust_env=False, verify=False, timeout=60)
        for service in self._plan.called_back:
            self._plan.reserve(self._host, service)
        for service in self._plan.services:
            address = self.start(service.name)
            self._relays.append(Relay(service.name, address.url, lambda message: self.carry(message)))
            self._relayed.append(address.model_copy(update={"url": self._relays[-1].url}))
        self._called_at = self._plan.services[-1].port

    def close(self) -> None:
        self._client.close()
        self._host.close()
        for relay in self._relays:
            relay.close()

    def peer_token(self, name: str) -> str:
        return self._planned(name).peer_token

    def start(self, name: str) -> Address:
        with self.undisturbed:
            self.services[name] = self._launched(self._planned(name))
            return self.services[name]

    def _planned(self, name: str) -> PlannedService:
        return next(service for service in self._plan.services if service.name == name)

    def _extra(self, name: str) -> dict[str, Mapping[str, Any]]:
        return {**self._settings, "all": {**self._settings.get("all", {}), **self._databases.get(name, {})}}

    def _launched(self, service: PlannedService) -> Address:
        for _ in range(200):  # The port of a process that was just killed takes a moment to come free.
            with suppress(AuctionFailed):
                return self._plan.start_one(self._host, service, self._relayed, self._extra(service.name))
            time.sleep(0.05)
        raise AuctionFailed(f"{service.name} does not start")

    def add_standby(self) -> None:
        """A second coordinator on the same database and audit directory."""
        with self.undisturbed:
            self._second = self._planned("coordinator").model_copy(update={"port": 0})
            self.standby = self._launched(self._second)

    def drop_standby(self, takes_over: bool) -> None:
        """Kills one of the two. The second, if it is left, goes on at its own port."""
        with self.undisturbed:
            if self.standby and takes_over:
                self.kill("coordinator")
                self._plan.services[-1], self.services["coordinator"] = self._second, self.standby
            elif self.standby and self.standby.pid:
                os.kill(self.standby.pid, signal.SIGKILL)
            self.standby = None

    def restore_address(self) -> None:
        """Exchanges call the coordinator at one address. Here no proxy leads it to the one that took over."""
        if self._plan.services[-1].port != self._called_at:
            self._plan.services[-1].port = self._called_at
            self.restart("coordinator")

    def database_url(self, name: str) -> str:
        file = self.directory / f"{self._planned(name).key}.db"
        return self._databases.get(name, {}).get("database_url") or f"sqlite:///{file}"

    def audit_directory(self, name: str) -> Path:
        return self.directory / f"{self._planned(name).key}.db.audit"

    def back_up(self, name: str) -> Path:
        self.call(name, "GET", "/health")
        file = self.directory / f"{self._planned(name).key}.backup"
        back_up(self.database_url(name), recipe(self.services[name].role).party.migrations, file)
        return file

    def put_back(self, name: str, backup: Path, audit_too: bool = False) -> None:
        """Kills a service, and starts it on the backup. It is not told."""
        with self.undisturbed:
            self.kill(name)
            with closing(Lease(url := self.database_url(name))) as lease:
                if not lease.renew(30):
                    raise TimeoutError(f"{name} does not end")
                restore(backup, url, recipe(self.services[name].role).party.migrations, replace=True)
            if audit_too:
                shutil.rmtree(self.audit_directory(name))
            self.start(name)

    def fill_disk(self, name: str, full: bool = True) -> None:
        """No file of that process can be written. A PostgreSQL server is not affected."""
        with self.undisturbed:
            if pid := self.services[name].pid:
                limit = 0 if full else resource.RLIM_INFINITY
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))

    def kill(self, name: str) -> None:
        with self.undisturbed:
            if pid := self.services[name].pid:
                os.kill(pid, signal.SIGKILL)
            self.services[name] = self.services[name].model_copy(update={"pid": None})

    def restart(self, name: str) -> None:
        with self.undisturbed:
            self.kill(name)
            self.start(name)

    def call(self, name: str, method: str, path: str, body: object = None, **headers: str) -> httpx.Response:
        """As that service's operator, who tries again until it answers."""
        deadline = time.monotonic() + 60
        while True:
            service = self.services[name]
            sent = {"Authorization": f"Bearer {service.token}"} | {
                k.replace("_", "-"): v for k, v in headers.items()
            }
            try:
                return self._client.request(method, service.url + path, json=body, headers=sent)
            except httpx.TransportError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def load(self, path: str, case: Mapping[str, Any]) -> None:
        """All but the orders."""
        terms = {key: case[key] for key in ("delivery_day", "mtu_minutes", "periods", "zones")}
        bids = case.get("price_difference_bids", [])
        for name, service in list(self.services.items()):
            self.call(name, "PUT", path, terms).raise_for_status()
            if service.role == "tso":
                regions = [
                    region
                    | {"constraints": [row for row in region["constraints"] if row.get("tso") == service.tso]}
                    for region in case["network"].get("regions", [])
                ]
                self.call(
                    name, "PUT", path + "/domain?complete=true", case["network"] | {"regions": regions}
                ).raise_for_status()
            elif service.role == "px":
                self.call(name, "POST", "/v1/members", {"participants": [bid["participant"] for bid in bids]})
        self.call("coordinator", "POST", path + "/bids", {"price_difference_bids": bids}).raise_for_status()

    def host(self, zone: str, exchange: str | None = None) -> str:
        """The zone's first exchange, unless one is named."""
        return next(
            name
            for name, service in self.services.items()
            if service.role == "px" and zone in service.zones and exchange in (None, service.exchange)
        )

    def await_state(self, name: str, path: str, *states: str) -> dict[str, Any]:
        deadline = time.monotonic() + 90
        while (status := self.call(name, "GET", path).json()).get("state") not in states:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{name} is still {status}")
            time.sleep(0.03)
        return dict(status)

    def gather(self, path: str) -> dict[str, Any]:
        """The whole result of a published auction."""
        result = self.call("coordinator", "GET", path + "/result").json()
        result["price_difference_bids"] = self.call("coordinator", "GET", path + "/bid-schedule").json()[
            "accepted"
        ]
        result["accepted"], result["paradoxically_rejected"] = {}, {}
        for name, service in self.services.items():
            coupled = service.role == "px" and service.exchange not in result.get("decoupled_exchanges", ())
            for zone in service.zones if coupled else []:
                if zone not in result["decoupled_zones"]:
                    self.await_state(name, path, "firm")
                    schedule = self.call(name, "GET", f"{path}/zones/{zone}/schedule").json()
                    for kind, values in schedule["accepted"].items():
                        result["accepted"].setdefault(zone, {}).setdefault(kind, {}).update(values)
                    result["paradoxically_rejected"].setdefault(zone, {}).update(
                        schedule["paradoxically_rejected"]
                    )
        return dict(result)

    def transfers(self, name: str, path: str) -> list[dict[str, Any]]:
        """Settles a party. Returns the lines of its ledger that the coupling pays to exchanges."""
        lines = self.call(name, "POST", path + "/settlement").raise_for_status().json()["lines"]
        return [line for line in lines if (line["item"], line["role"]) == ("transfer", "exchange")]

    def disputed_transfers(self, path: str) -> list[str]:
        """The exchanges whose ledger differs from the coordinator's."""
        booked = self.transfers("coordinator", path)
        return [
            name
            for name, service in list(self.services.items())
            if service.role == "px"
            and {line["entry"]: line["amount"] for line in self.transfers(name, path)}
            != {line["entry"]: line["amount"] for line in booked if line["name"] == name}
        ]
