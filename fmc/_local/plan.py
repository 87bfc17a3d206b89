"""Which services a case needs, and the settings that tie them together."""

import hmac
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
    _urls: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def called_back(self) -> list[PlannedService]:
        """Those whose address is needed by services that start before them."""
        return [service for service in self.services if service.role != "tso"]

    def reserve(self, host: Host, service: PlannedService) -> None:
        self._urls[service.key] = host.reserve(service.key, service.port)

    def start(self, host: Host, extra: Extra) -> list[Address]:
        for service in self.called_back:
            self.reserve(host, service)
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
        settings = self._positions(service, addresses) | settings
        if service.role == "coordinator":
            settings |= {"tsos": self._peers("tso", addresses), "exchanges": self._peers("px", addresses)}
        else:
            settings = {
                "peer_token": service.peer_token,
                "coordinator_url": self._urls.get(self.services[-1].key),
            } | settings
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

    def _positions(self, service: PlannedService, addresses: list[Address]) -> dict[str, Any]:
        """Each TSO may ask every exchange, the coordinator and the allocation office about its zones."""
        office, everywhere = self.services[0], self.services[-1].zones
        tsos = [own for own in self.services if own.role == "tso"]
        readers = [tso for tso in tsos if service.role != "tso" or (service is office and tso is not office)]
        told = [{"token": _reading_token(service, tso), "zones": tso.zones or everywhere} for tso in readers]
        if service.role != "tso":
            return {"position_readers": told}
        urls = self._urls | ({} if service is office else {office.key: addresses[0].url})
        sources = [
            {"name": own.name, "url": urls[own.key], "token": _reading_token(own, service)}
            | {"zones": own.zones if own.role == "px" else []}
            for own in self.services
            if own.key in urls
        ]
        return {"position_readers": told, "position_sources": sources}

    def _peers(self, role: Role, addresses: list[Address]) -> list[dict[str, Any]]:
        return [
            peer.model_dump(include={"name", "zones", "exchange"})
            | {"url": address.url, "token": peer.peer_token}
            for peer, address in zip(self.services, addresses, strict=False)
            if peer.role == role
        ]


def _reading_token(holder: PlannedService, tso: PlannedService) -> str:
    """It follows from a stored token, so that it is the same when one service starts again."""
    return hmac.new(holder.peer_token.encode(), tso.key.encode(), "sha256").hexdigest()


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
