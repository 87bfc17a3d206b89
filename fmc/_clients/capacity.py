"""Grids, forecasts and domains, at the TSO."""

from collections.abc import Iterable
from typing import Literal

from fmc._clients.base import Client, Form, Hints, as_written, content_type, query
from fmc_lib.connection import route
from fmc_schemas import Case, Network
from fmc_schemas.capacity import (
    Calculation,
    GridSummary,
    Horizon,
    ReferencePositions,
    StandingInstructions,
    Version,
    Versions,
)
from fmc_schemas.indicators import Indicators


class TsoCapacity(Client):
    def upload_grid(
        self,
        name: str,
        grid: bytes,
        *,
        mapping: bytes | None = None,
        glsk: Iterable[bytes] = (),
        voltages: Iterable[float] = (),
        zones: Literal["country", "area", "zone"] | None = None,
    ) -> GridSummary:
        """The contents of a grid file, of a file that maps it to bidding zones, and of GLSK files.

        `voltages` are the kV at which amperes become MW, each on the level near it. `zones` says which of
        the file's own groups are the bidding zones.
        """
        path = route("grids", name) + query(voltage=list(voltages), zones=zones)
        summary = self._connection.send("PUT", path, GridSummary, grid)
        if mapping is not None:
            summary = self.map_zones(name, mapping)
        for document in glsk:
            summary = self.add_shift_keys(name, document)
        return summary

    def map_zones(self, name: str, mapping: bytes) -> GridSummary:
        return self._connection.send("PUT", route("grids", name, "zones"), GridSummary, mapping)

    def add_shift_keys(self, name: str, glsk: bytes) -> GridSummary:
        return self._connection.send("POST", route("grids", name, "shift-keys"), GridSummary, glsk)

    def grid(self, name: str) -> GridSummary:
        return self._connection.call("GET", route("grids", name), GridSummary)

    def publish_forecast(self, horizon: Horizon, delivery: str, case: Case) -> Version:
        """A case without orders."""
        return self._connection.call("PUT", route("forecasts", horizon, delivery), Version, case)

    def calculate_forecast(self, horizon: Horizon, delivery: str, calculation: Calculation) -> Version:
        path = route("forecasts", horizon, delivery, "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def forecast(self, horizon: Horizon, delivery: str, *, version: int | None = None) -> Case:
        path = route("forecasts", horizon, delivery) + query(version=version)
        return self._connection.call("GET", path, Case)

    def forecast_versions(self, horizon: Horizon, delivery: str) -> list[Version]:
        path = route("forecasts", horizon, delivery, "versions")
        return self._connection.call("GET", path, Versions).versions

    def publish_default_domain(self, network: Network) -> Version:
        """For missing periods that their neighbours cannot span."""
        return self._connection.send("PUT", route("default-domain"), Version, as_written(network))

    def default_domain(self, *, version: int | None = None) -> Network:
        return self._connection.call("GET", route("default-domain") + query(version=version), Network)

    def publish_reference(self, auction_id: str, positions: ReferencePositions) -> Version:
        return self._connection.call("PUT", route("auctions", auction_id, "reference"), Version, positions)

    def reference(self, auction_id: str) -> ReferencePositions:
        return self._connection.call("GET", route("auctions", auction_id, "reference"), ReferencePositions)

    def calculate_domain(self, auction_id: str, calculation: Calculation) -> Version:
        path = route("auctions", auction_id, "domain", "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def publish_domain(
        self,
        auction_id: str,
        network: Network | bytes,
        *,
        hints: Hints | None = None,
        complete: bool = False,
        dry_run: bool = False,
    ) -> Version:
        """Or a file's contents. A period without rows counts as missing, unless it is `complete`."""
        path = route("auctions", auction_id, "domain") + query(hints, complete=complete, dry_run=dry_run)
        return self._connection.send("PUT", path, Version, as_written(network), headers=content_type(network))

    def domain(self, auction_id: str, *, version: int | None = None) -> Network:
        path = route("auctions", auction_id, "domain") + query(version=version)
        return self._connection.call("GET", path, Network)

    def domain_file(
        self, auction_id: str, form: Form, *, table: str | None = None, version: int | None = None
    ) -> bytes:
        return self._file(route("auctions", auction_id, "domain"), form, table=table, version=version)

    def domain_versions(self, auction_id: str) -> list[Version]:
        path = route("auctions", auction_id, "domain", "versions")
        return self._connection.call("GET", path, Versions).versions

    def indicators(self, auction_id: str) -> Indicators:
        return self._connection.call("GET", route("auctions", auction_id, "domain", "indicators"), Indicators)

    def instruct(self, instructions: StandingInstructions) -> Version:
        """What to calculate and publish on the timetable, in place of the earlier instructions."""
        return self._connection.call("PUT", route("standing-instructions"), Version, instructions)

    def standing_instructions(self) -> StandingInstructions:
        return self._connection.call("GET", route("standing-instructions"), StandingInstructions)
