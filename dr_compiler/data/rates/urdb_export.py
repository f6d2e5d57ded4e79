"""The rate database's bulk export, which spells a record otherwise than its API does."""

from typing import Any

_API_NAMES = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "coincidentsched": "coincidentrateschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentrateunits": "coincidentrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "energykeyvals": "energyattrs",
    "demandkeyvals": "demandattrs",
    "fixedkeyvals": "fixedattrs",
    "effectivedate": "startdate",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "ratename": "name",
    "utilityname": "utility",
    "sourcereference": "source",
    "_id": "label",
}


def as_in_the_api(record: dict[str, Any]) -> dict[str, Any]:
    """The fields that hold something, under the API's names and in its shapes."""
    fields: dict[str, Any] = {}
    for key, value in record.items():
        name = _API_NAMES.get(key.lower(), key.lower())
        # Where both spellings give a unit, a plain kW may be no more than a default.
        if value not in (None, "", []) and fields.get(name, "kW") == "kW":
            is_structure = name.endswith("structure") and isinstance(value, list)
            fields[name] = [_tiers(period) for period in value] if is_structure else _plain(value)
    return fields


def _tiers(period: Any) -> Any:
    """The export wraps each period's tiers: `{"energyRateTiers": [...]}`."""
    if isinstance(period, dict):
        return next((v for key, v in period.items() if key.lower().endswith("tiers")), period)
    return period


def _plain(value: Any) -> Any:
    """Without MongoDB's wrappers, such as `{"$date": 1433116800000}`."""
    while isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        (value,) = value.values()
    return value
