"""What JAO's hub names stand for."""

import re
from collections.abc import Collection, Iterator
from itertools import combinations

from fmc_lib.files import EIC_OF_ZONE, zone_key, zone_named
from fmc_schemas import Zone

# Beyond any DC link, so that only the domain's own rows limit it.
_UNLIMITED_MW = 10_000.0
_ALEGRO = ("ALBE", "ALDE")
_CABLES = {
    "SK": "Skagerrak",
    "KS": "Konti-Skan",
    "SB": "Storebaelt",
    "ST": "Storebaelt",
    "FS": "Fenno-Skan",
    "SWL": "SydVastlanken",
}
# Each cable between the Nordic and the Core region: its Nordic hub, and its Core hub where Core has one.
_TO_CORE = {
    "DK1-DE": ("DK1_DE", "DE_DK1_VH"),
    "Kontek": ("DK2_KO", "DE_DK2_BIGHUB"),
    "NordLink": ("NO2_NK", "DE_NO2_BIGHUB"),
    "Baltic Cable": ("SE4_BC", "DE_SE4_BALTIC"),
    "COBRAcable": ("DK1_CO", "NL_DK1_COBRA"),
    "NorNed": ("NO2_ND", "NL_NO2_NORNED"),
    "SwePol": ("SE4_SP", "PL_SE4_SWEPOL"),
}
_NORDIC = {"DK1", "DK2", "FI", *(f"NO{n}" for n in "12345"), *(f"SE{n}" for n in "1234")}
_CORE = {"AT", "BE", "CZ", "DE", "FR", "HR", "HU", "NL", "PL", "RO", "SI", "SK"}
# Neighbours by AC lines. A DC link, such as that from BE to DE, is a link between two virtual hubs.
_NEIGHBOURS = {
    "AT": ("CH", "CZ", "DE", "HU", "SI"),
    "BE": ("FR", "NL"),
    "CH": ("DE", "FR"),
    "CZ": ("DE", "PL", "SK"),
    "DE": ("FR", "NL", "PL"),
    "HR": ("HU", "SI"),
    "HU": ("RO", "SI", "SK"),
    "PL": ("SK",),
    "DK2": ("SE4",),
    "FI": ("SE1",),
    "NO1": ("NO2", "NO3", "NO5", "SE3"),
    "NO2": ("NO5",),
    "NO3": ("NO4", "NO5", "SE2"),
    "NO4": ("SE1", "SE2"),
    "SE1": ("SE2",),
    "SE2": ("SE3",),
    "SE3": ("SE4",),
}


def hub_named(name: str) -> str:
    return name.upper() if is_virtual(name.upper()) else name


def is_virtual(hub: str) -> bool:
    """Such as ALBE, or NO2_SK: a zone's name, and that of a cable which ends in it."""
    found = re.fullmatch(r"([A-Z]{2}\d?)_(\w+)", hub)
    return hub in _ALEGRO or bool(
        found and found[1] in EIC_OF_ZONE and found[1] != "IT" and zone_key(hub) not in EIC_OF_ZONE
    )


def is_known(name: str) -> bool:
    """A real bidding zone, or a hub of JAO's."""
    return zone_key(name) in EIC_OF_ZONE or any(name.upper() in ends for ends in _TO_CORE.values())


def home(hub: str) -> str:
    """The key of the zone that a hub lies in."""
    return zone_key(hub[2:] if hub in _ALEGRO else hub.split("_")[0] if is_virtual(hub) else hub)


def region_name(hubs: Collection[str]) -> str:
    keys = {*map(zone_key, hubs)}
    return "core" if keys >= _CORE else "nordic" if {"NO1", "SE3", "FI"} <= keys else "grid"


def may_be_slack(hub: str, hubs: Collection[str]) -> bool:
    """Whether it is coupled even if all its PTDFs are 0."""
    keys = {*map(zone_key, hubs)}
    return zone_key(hub) in (_NORDIC if len(keys & _NORDIC) > len(keys & _CORE) else _CORE)


def only_watched(hubs: Collection[str]) -> set[str]:
    """Core publishes Switzerland's PTDFs, but does not couple it."""
    return {hub for hub in hubs if zone_key(hub) == "CH"} if region_name(hubs) == "core" else set()


def cables(regions: Collection[Collection[str]]) -> Iterator[tuple[str, str, str, float]]:
    """Like `dc_links`, from a Nordic hub to another region's hub for that cable, or else to its zone."""
    places = {zone_key(hub): (hub, n) for n, hubs in enumerate(regions) for hub in hubs}
    for name, (nordic, core) in _TO_CORE.items():
        one, other = places.get(zone_key(nordic)), places.get(zone_key(core)) or places.get(home(core))
        if one and other and one[1] != other[1]:
            yield name, one[0], other[0], _UNLIMITED_MW


def dc_links(hubs: Collection[str]) -> Iterator[tuple[str, str, str, float]]:
    """The name, ends and MW of each link that has both its hubs here."""
    if set(_ALEGRO).issubset(hubs):
        yield "ALEGrO", *_ALEGRO, 1000.0
    for one, other in combinations(sorted(hub for hub in hubs if is_virtual(hub) and "_" in hub), 2):
        (own, *away, cable), (other_home, *other_away, other_cable) = one.split("_"), other.split("_")
        facing = away == [other_home] and other_away == [own]
        if cable == other_cable and (facing or (cable in _CABLES and not away and not other_away)):
            yield _CABLES.get(cable, f"{one} {other}"), one, other, _UNLIMITED_MW


def through(source: str, sink: str, hubs: Collection[str]) -> list[str] | None:
    """The hubs by which an exchange between two zones leaves and re-enters the AC grid."""
    if {source, sink} == {"BE", "DE"} and set(_ALEGRO).issubset(hubs):
        return [f"AL{source}", f"AL{sink}"]
    return None


def borders(hubs: Collection[str]) -> list[tuple[str, str]]:
    """Those between neighbours, and from each virtual hub to its zone. None, unless they connect all hubs."""
    real = [Zone(id=hub) for hub in hubs if not is_virtual(hub)]
    pairs = [
        (zone_named(one, real), zone_named(other, real))
        for one, others in _NEIGHBOURS.items()
        for other in others
    ]
    pairs += [(zone_named(home(hub), real), hub) for hub in sorted(filter(is_virtual, hubs))]
    if jutland := other_ac_grid(hubs):
        # Jutland's rows keep it in balance, so one border to the rest carries 0 MW. Two would carry transit.
        inner = [(one, other) for _, one, other, _ in dc_links(hubs) if one in jutland]
        pairs.append(
            max(
                inner,
                key=lambda ends: ends[1].startswith("DK2"),
                default=(zone_named("DK1", real), zone_named("DK2", real)),
            )
        )
    found = [(one, other) for one, other in pairs if one and other and {one, other}.issubset(hubs)]
    reached = {min(hubs)}
    for _ in hubs:
        reached |= {hub for pair in found if not reached.isdisjoint(pair) for hub in pair}
    return found if reached.issuperset(hubs) else []


def other_ac_grid(hubs: Collection[str]) -> list[str]:
    """Jutland is in the Nordic domain, but only DC links join it to the rest."""
    return [hub for hub in hubs if home(hub) == "DK1"] if "DK2" in map(zone_key, hubs) else []
