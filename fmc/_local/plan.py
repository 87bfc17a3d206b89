"""Which services a case needs, and the settings that tie them together."""

import secrets
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlsplit

from pydantic import BaseModel, Field, PrivateAttr

from fmc._day import Address
from fmc._local.host import Host
from fmc_lib.settings import Role
from fmc_schemas import Case

# Further settings, for "all" services or by role.
Extra = Mapping[str, Mapping[str, Any]]


def _secret() -> str:
    return secrets.token_hex(24)


class PlannedService(BaseModel):
    key: str = Field(description="Names its files, which an id from a case could not safely do")
    role: Role
    name: str
    zones: list[str]
    tso: str | None = None
    exchange: str | None = None
    port: int = 0
    operator_token: str = Field(default_factory=_secret)
    peer_token: str = Field(default_factory=_secret)


class Plan(BaseModel):
    services: list[PlannedService] = Field(
        description="The coordinator last, as it needs the others' addresses"
    )
    with_rights: bool = Field(True, description="The first TSO keeps the rights, and the others ask it")
    _coordinator_url: str | None = PrivateAttr(None)

    def reserve_coordinator(self, host: Host) -> None:
        """The others need its address as they start."""
        coordinator = self.services[-1]
        self._coordinator_url = host.reserve(coordinator.key, coordinator.port)

    def start(self, host: Host, extra: Extra) -> list[Address]:
        self.reserve_coordinator(host)
        addresses: list[Address] = []
        for service in self.services:
            addresses.append(self.start_one(host, service, addresses, extra))
        return addresses

    def start_one(
        self, host: Host, service: PlannedService, addresses: list[Address], extra: Extra
    ) -> Address:
        settings = {
            **service.model_dump(include={"name", "port", "operator_token"}),
            "audit_directory": str(host.directory.absolute() / f"{service.key}.db.audit"),
            "database_url": "sqlite:///"
            + quote(str(host.directory.absolute() / f"{service.key}.db"), "/\\:"),
        }
        settings |= {**extra.get("all", {}), **extra.get(service.role, {})}
        if service.role == "coordinator":
            settings |= {"tsos": self._peers("tso", addresses), "exchanges": self._peers("px", addresses)}
        else:
            settings = {"peer_token": service.peer_token, "coordinator_url": self._coordinator_url} | settings
        if service.role == "px":
            settings |= {"zones": service.zones, "exchange": service.exchange, "tso_url": addresses[0].url}
        if service.role == "tso":
            settings["tso"] = service.tso
            if self.with_rights and service is not self.services[0]:
                settings["allocation_office"] = addresses[0].url
        url, pid = host.start(service.key, service.role, settings)
        service.port = urlsplit(url).port or 0
        return Address(
            role=service.role,
            name=service.name,
            zones=service.zones,
            tso=service.tso,
            exchange=service.exchange,
            url=url,
            pid=pid,
            token=service.operator_token,
        )

    def _peers(self, role: Role, addresses: list[Address]) -> list[dict[str, Any]]:
        return [
            peer.model_dump(include={"name", "zones", "exchange"})
            | {"url": address.url, "token": peer.peer_token}
            for peer, address in zip(self.services, addresses, strict=False)
            if peer.role == role
        ]


def _tsos(case: Case) -> list[PlannedService]:
    """One for each TSO that a zone or a row names, and one more if some rows name none."""
    owners = {row.tso or None for region in case.network.regions for row in region.constraints}
    named = sorted(filter(None, owners | {zone.tso for zone in case.zones}))
    return [
        PlannedService(
            key=f"tso-{number}" if tso else "tso",
            role="tso",
            name=f"tso-{tso}" if tso else "tso",
            zones=[zone.id for zone in case.zones if (zone.tso or None) == tso],
            tso=tso,
        )
        for number, tso in enumerate([*named, None] if None in owners or not named else named, 1)
    ]


def _exchanges(case: Case) -> list[tuple[str, list[str]]]:
    """Each exchange that a zone or an order names, with its zones."""
    books = case.books_by_exchange()
    sharing = {exchange for own in books.values() if len(own) > 1 for exchange in own}
    hosted: dict[tuple[str, bool], list[str]] = {}
    for zone in case.zones:
        for exchange in books.get(zone.id, ()):
            # A zone that names no exchange has its own, even if another zone's exchange bears its name.
            # In a shared zone a result tells exchanges apart by name alone, so there one name is one service.
            hosted.setdefault((exchange, bool(zone.exchange) or exchange in sharing), []).append(zone.id)
    return [(exchange, zones) for (exchange, _), zones in sorted(hosted.items())]


def plan_services(auction: Case) -> Plan:
    everywhere = [zone.id for zone in auction.zones]
    services = _tsos(auction)
    for number, (exchange, zones) in enumerate(_exchanges(auction), 1):
        name = f"px-{exchange}"
        while any(service.name == name for service in services):
            name += "+"
        services.append(
            PlannedService(key=f"px-{number}", role="px", name=name, zones=zones, exchange=exchange)
        )
    services.append(
        PlannedService(key="coordinator", role="coordinator", name="coordinator", zones=everywhere)
    )
    return Plan(services=services)
