"""Grids, forecasts and domains, at the TSO."""

from collections.abc import Iterable
from urllib.parse import urlencode

from fmc._clients.base import Client, as_written, content_type
from fmc_lib.connection import route
from fmc_schemas import Case, Network
from fmc_schemas.capacity import Calculation, GridSummary, Horizon, ReferencePositions, Version


class TsoCapacity(Client):
    def upload_grid(
        self,
        name: str,
        grid: bytes,
        *,
        mapping: bytes | None = None,
        glsk: Iterable[bytes] = (),
        voltages: Iterable[float] = (),
    ) -> GridSummary:
        """The contents of a grid file, of a file that maps it to bidding zones, and of GLSK files.

        `voltages` are the kV at which amperes become MW, each on the level near it.
        """
        query = urlencode({"voltage": list(voltages)}, doseq=True)
        summary = self._connection.send(
            "PUT", route("grids", name) + f"?{query}" * bool(query), GridSummary, grid
        )
        if mapping is not None:
            summary = self._connection.send("PUT", route("grids", name, "zones"), GridSummary, mapping)
        for document in glsk:
            summary = self._connection.send("POST", route("grids", name, "shift-keys"), GridSummary, document)
        return summary

    def calculate_forecast(self, horizon: Horizon, delivery: str, calculation: Calculation) -> Version:
        path = route("forecasts", horizon, delivery, "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def forecast(self, horizon: Horizon, delivery: str) -> Case:
        return self._connection.call("GET", route("forecasts", horizon, delivery), Case)

    def reference(self, auction_id: str) -> ReferencePositions:
        return self._connection.call("GET", route("auctions", auction_id, "reference"), ReferencePositions)

    def calculate_domain(self, auction_id: str, calculation: Calculation) -> Version:
        path = route("auctions", auction_id, "domain", "calculation")
        return self._connection.call("POST", path, Version, calculation)

    def publish_domain(self, auction_id: str, network: Network | bytes, *, complete: bool = False) -> Version:
        """Or a file's contents. A period without rows counts as missing, unless it is `complete`."""
        path = route("auctions", auction_id, "domain") + "?complete=true" * complete
        return self._connection.send("PUT", path, Version, as_written(network), headers=content_type(network))

    def domain(self, auction_id: str) -> Network:
        return self._connection.call("GET", route("auctions", auction_id, "domain"), Network)
