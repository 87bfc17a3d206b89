"""ENTSO-E's Energy Identification Codes of bidding zones, and of the control areas that stand for them."""

from collections.abc import Iterable

from fmc_schemas.network import Zone

# The first code of each zone is the bidding zone's own.
_CODES = {
    "AL": ["10YAL-KESH-----5"],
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
_SPELLINGS = {"DELU": "DE", "DEATLU": "DE"}


def zone_named(name: str, zones: Iterable[Zone] | None) -> str | None:
    """The zone that a name or a code stands for, in any letter case. None if it is not among `zones`."""
    usual = name.upper() if name.upper() in EIC_OF_ZONE else ZONE_OF_EIC.get(name.upper(), name)
    if zones is None:
        return usual
    known = list(zones)
    for fits in (
        lambda zone: name in (zone.id, zone.eic),
        lambda zone: zone.id.casefold() == name.casefold(),
        lambda zone: _plain(zone.id) == _plain(usual),
    ):
        if len(found := [zone.id for zone in known if fits(zone)]) == 1:
            return found[0]
    return None


def _plain(name: str) -> str:
    letters = "".join(filter(str.isalnum, name.upper())) or name
    return _SPELLINGS.get(letters, letters)
