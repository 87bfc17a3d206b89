"""What each participant has traded in a TSO's zones, as the exchanges and the coordinator tell it."""

from collections.abc import Collection, Iterator

import numpy as np

from fmc_lib.connection import Connect, ServiceError, route
from fmc_lib.errors import Conflict, NotYet
from fmc_lib.positions import Sale
from fmc_schemas import Schedules
from fmc_schemas.positions import Positions
from fmc_tso.settings import TsoSettings

_TIMEOUT, _TOLERANCE_MW = 60.0, 0.01


def sales_in(positions: Positions) -> Iterator[Sale]:
    for own in positions.positions:
        yield from (Sale(own.participant, own.zone, *part) for part in own.markets.items())


def traded(
    connect: Connect, settings: TsoSettings, day: str, zones: Collection[str], firm: Schedules
) -> list[Sale]:
    """A source that is missing would turn its trades into imbalances, so all must be there and add up."""
    sources, sales = settings.position_sources, list[Sale]()
    if unhosted := [zone for zone in zones if not any(zone in source.zones for source in sources)]:
        raise Conflict(f"position_sources names no exchange for zone {unhosted[0]!r}")
    if firm.nominations and settings.allocation_office not in (None, *(source.url for source in sources)):
        raise Conflict("position_sources must name the allocation office, which knows who has nominated")
    for source in (own for own in sources if not own.zones or set(own.zones) & set(zones)):
        peer = connect(source.name, source.url, source.token.get_secret_value(), _TIMEOUT)
        try:
            told = peer.call("GET", route("auctions", day, "zone-positions"), Positions)
        except ServiceError as error:
            raise NotYet(f"the positions are not all known: {error}") from None
        sales += [sale for sale in sales_in(told) if sale.zone in zones and sale.market != "bilateral"]
    for zone in zones:
        scheduled = np.array(firm.net_positions[zone])
        parts = [np.array(own.megawatts) for own in sales if own.zone == zone and own.market != "nominations"]
        if any(part.shape != scheduled.shape for part in parts):
            raise Conflict(f"a source tells positions in zone {zone!r} for other periods than the day's")
        if np.abs(gaps := sum(parts, -scheduled)).max() > _TOLERANCE_MW:
            period = int(np.abs(gaps).argmax())
            raise Conflict(
                f"the positions in zone {zone!r} differ from its schedule by {gaps[period]:+,.2f} MW in "
                f"period {period + 1}: a source is missing, or the latest trades are not checked yet"
            )
    return sales
