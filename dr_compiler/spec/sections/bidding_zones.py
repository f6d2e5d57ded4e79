"""Europe's bidding zones, each with its Energy Identification Code (EIC)."""

import re

from dr_compiler.problems import did_you_mean

ZONES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE-SEM": "10Y1001A1001A59C",
    "IT-CALA": "10Y1001C--00096J",
    "IT-CNOR": "10Y1001A1001A70O",
    "IT-CSUD": "10Y1001A1001A71M",
    "IT-NORD": "10Y1001A1001A73I",
    "IT-SARD": "10Y1001A1001A74G",
    "IT-SICI": "10Y1001A1001A75E",
    "IT-SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
_COUNTRIES = {"DE": "DELU", "LU": "DELU", "IE": "IESEM"}


def eic_of(zone: str) -> str:
    """Of a zone's name in any usual spelling, or of an EIC. Raises `ValueError`."""
    if re.fullmatch(r"\d\dY[A-Z\d-]{13}", zone):
        return zone
    plain = re.sub(r"[-_ ]", "", zone.upper())
    codes = {name.replace("-", ""): code for name, code in ZONES.items()}
    if code := codes.get(_COUNTRIES.get(plain, plain)):
        return code
    parts = [name for name in ZONES if name[:2] == plain]
    fix = f"Choose one of {', '.join(parts)}." if parts else did_you_mean(zone, ZONES, "zones")
    raise ValueError(f"'{zone}' is no bidding zone. {fix} A zone's EIC will do too.")
