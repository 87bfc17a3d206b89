"""Which zone a name stands for, whatever its letter case and marks, or as an alias or an EIC."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from fmc_schemas.faults import shown
from fmc_schemas.network import Zone

# ENTSO-E's Energy Identification Codes. The first is the bidding zone's own; others are control areas'.
_CODES = {
    "AL": ["10YAL-KESH-----5"],
    "ALBE": ["22Y201903144---9"],
    "ALDE": ["22Y201903145---4"],
    "AT": ["10YAT-APG------L"],
    "BA": ["10YBA-JPCC-----D"],
    "BE": ["10YBE----------2"],
    "BG": ["10YCA-BULGARIA-R"],
    "CH": ["10YCH-SWISSGRIDZ"],
    "CZ": ["10YCZ-CEPS-----N"],
    "DE": ["10Y1001A1001A82H", "10YCB-GERMANY--8", "10Y1001A1001A83F", "10Y1001A1001A63L"],
    "DK1": ["10YDK-1--------W"],
    "DK2": ["10YDK-2--------M"],
    "EE": ["10Y1001A1001A39I"],
    "ES": ["10YES-REE------0"],
    "FI": ["10YFI-1--------U"],
    "FR": ["10YFR-RTE------C"],
    "GB": ["10YGB----------A"],
    "GR": ["10YGR-HTSO-----Y"],
    "HR": ["10YHR-HEP------M"],
    "HU": ["10YHU-MAVIR----U"],
    "IT": ["10YIT-GRTN-----B"],
    "NORD": ["10Y1001A1001A73I"],
    "CNOR": ["10Y1001A1001A70O"],
    "CSUD": ["10Y1001A1001A71M"],
    "SUD": ["10Y1001A1001A788"],
    "CALA": ["10Y1001C--00096J"],
    "SARD": ["10Y1001A1001A74G"],
    "SICI": ["10Y1001A1001A75E"],
    "LT": ["10YLT-1001A0008Q"],
    "LU": ["10YLU-CEGEDEL-NQ"],
    "LV": ["10YLV-1001A00074"],
    "ME": ["10YCS-CG-TSO---S"],
    "MK": ["10YMK-MEPSO----8"],
    "NL": ["10YNL----------L"],
    "NO1": ["10YNO-1--------2"],
    "NO2": ["10YNO-2--------T"],
    "NO3": ["10YNO-3--------J"],
    "NO4": ["10YNO-4--------9"],
    "NO5": ["10Y1001A1001A48H"],
    "PL": ["10YPL-AREA-----S"],
    "PT": ["10YPT-REN------W"],
    "RO": ["10YRO-TEL------P"],
    "RS": ["10YCS-SERBIATSOV"],
    "SE1": ["10Y1001A1001A44P"],
    "SE2": ["10Y1001A1001A45N"],
    "SE3": ["10Y1001A1001A46L"],
    "SE4": ["10Y1001A1001A47J"],
    "SI": ["10YSI-ELES-----O"],
    "SK": ["10YSK-SEPS-----K"],
}

ZONE_OF_EIC = {code: zone for zone, codes in _CODES.items() for code in codes}
EIC_OF_ZONE = {zone: codes[0] for zone, codes in _CODES.items()}
_ALIASES = {"DELU": "DE", "DEATLU": "DE", "GER": "DE", "UK": "GB", "DKW": "DK1", "DKE": "DK2"}
_ALIASES |= {f"IT{zone}": zone for zone in ("NORD", "CNOR", "CSUD", "SUD", "CALA", "SARD", "SICI")}
_ALIASES |= {"ITNORTH": "NORD", "ITCENTRENORTH": "CNOR", "ITCENTRESOUTH": "CSUD", "ITSOUTH": "SUD"}
_ALIASES |= {"ITCALABRIA": "CALA", "ITSARDINIA": "SARD", "ITSICILY": "SICI"}
_ALIASES |= {"ALEGROBE": "ALBE", "ALEGRODE": "ALDE"}
_ALIASES |= {
    name.upper(): zone
    for zone, name in re.findall(
        r"(\w+) (\w+)",
        "AT Austria, BE Belgium, BG Bulgaria, CH Switzerland, CZ Czechia, CZ CzechRepublic, DE Germany, "
        "DE GermanyLuxembourg, EE Estonia, ES Spain, FI Finland, FR France, GB GreatBritain, GR Greece, "
        "HR Croatia, HU Hungary, LT Lithuania, LV Latvia, NL Netherlands, PL Poland, PT Portugal, "
        "RO Romania, RS Serbia, SI Slovenia, SK Slovakia",
    )
}
_BIDDING_ZONE = re.compile(r"^BZN\s*\|\s*")  # As the Transparency Platform writes them.


def zone_key(name: str) -> str:
    """The same for all the names of one zone: `DE` for `de`, `DE_LU`, `BZN|DE-LU` and its EICs."""
    upper = _BIDDING_ZONE.sub("", unicodedata.normalize("NFC", name).strip().upper())
    # A mark between digits tells zones apart, such as 1-12 and 11-2.
    plain = re.sub(r"(?<=[^\W\d_])[\s_./-]+|[\s_./-]+(?=[^\W\d_])", "", upper) or upper
    return ZONE_OF_EIC.get(upper) or _ALIASES.get(plain, plain)


def zone_named(name: str, zones: Iterable[Zone] | None) -> str | None:
    """The one of `zones` that a name stands for, or None. Without zones, a code becomes its zone's name."""
    if zones is None:
        return name.upper() if name.upper() in EIC_OF_ZONE else ZONE_OF_EIC.get(name.upper(), name)
    known, wanted = list(zones), zone_key(name)
    tests: list[Callable[[Zone], object]] = [
        lambda zone: name in (zone.id, zone.eic),
        lambda zone: name.casefold() in (zone.id.casefold(), (zone.eic or zone.id).casefold()),
        lambda zone: zone_key(zone.id) == wanted,
        lambda zone: zone.eic and zone_key(zone.eic) == wanted,
    ]
    for fits in tests:
        if len(found := [zone.id for zone in known if fits(zone)]) == 1:
            return found[0]
    return None


class ZoneNames:
    """Gives each zone one name: that of `zones`, or else the first that it is met by."""

    def __init__(self, zones: Iterable[Zone] = ()) -> None:
        self._zones = list(zones)
        self._first: dict[str, str] = {}
        self._met: dict[str, str] = {}

    def add(self, zones: Iterable[Zone]) -> None:
        self._zones += zones

    def knows(self, name: str) -> bool:
        return zone_key(name) in self._first or zone_named(name, self._zones) is not None

    def __call__(self, name: str) -> str:
        if name not in self._met:
            self._met[name] = zone_named(name, self._zones) or self._first.setdefault(
                zone_key(name), str(zone_named(_BIDDING_ZONE.sub("", name), None))
            )
        return self._met[name]

    @property
    def notes(self) -> list[str]:
        """Which names were taken for another."""
        changed = [f"{shown(name)} is {shown(zone)}" for name, zone in self._met.items() if name != zone]
        more = f" and {len(changed) - 40:,} more" * (len(changed) > 40)
        return [f"zones: {', '.join(changed[:40])}{more}"] if changed else []
