"""Reads a rate record from the OpenEI Utility Rate Database."""

import datetime as dt
import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from dr_compiler.data import limits
from dr_compiler.data.rates.record import DemandPeriod, EnergyTier, RateRecord, TierEnd
from dr_compiler.data.rates.urdb_export import as_in_the_api
from dr_compiler.data.rates.urdb_fields import Record, Structure, Tier
from dr_compiler.problems import InputError, Place, Problem

_AGAIN = "Download the record again, as JSON with `detail=full`."
_STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_PER_KW = {"kw": 1.0, "kva": 1.0, "hp": 1 / 0.7457}
_TIER_UNIT = re.compile(r"kwh(?:/(?P<demand>kw|kva|hp))?(?P<daily> daily)?")

# What drc leaves out, with the fields that hold it in the API's several versions.
_LEFT_OUT = {
    "the fixed charge for further meters": "fixedchargeeaaddl",
    "coincident demand charges": "coincidentratestructure",
    "riders and terms in words": "energyattrs demandattrs fixedattrs energycomments demandcomments",
}
# Fields that describe the record, say who may take the rate, or only qualify one of the above.
_NO_CHARGE = """
    label utility name uri eiaid approved is_default supercedes supersedes revisions sector
    servicetype description source sourceparent basicinformationcomments phasewiring
    peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory demandunits peakkwhusagemin
    peakkwhusagemax peakkwhusagehistory voltageminimum voltagemaximum voltagecategory
    coincidentrateunit coincidentrateschedule
"""


def read_rate(path: Path, named_at: Place) -> RateRecord:
    """Raises `InputError` for a record that cannot be priced."""
    place = Place(str(path))
    content = _content(path, place, named_at)
    record = _validated(_the_record(_json(content, place), place), place)
    if faults := list(_faults(record)):
        raise InputError(*(Problem(place, cause, fix) for cause, fix in faults))
    return RateRecord(
        tiers=tuple(tuple(_energy_tiers(x)) for x in record.energyratestructure or [[Tier()]]),
        periods=_periods(record, "energyratestructure"),
        fuel=np.array(record.fueladjustmentsmonthly),
        demand=tuple(_demand_periods(record)),
        interval=record.demandwindow / 60 or None,
        fixed=record.fixed,
        minimum=record.minimum,
        ratchet=record.ratchet,
        net_metering=record.export_rule == "net metering",
        nets_hours=record.export_rule == "net billing hourly",
        in_dollars=record.country == "USA",
        valid=(
            (record.startdate or dt.datetime.min).date(),
            (record.enddate or dt.datetime.max).date(),
        ),
        caveats=tuple(_caveats(record)),
        digest=hashlib.sha256(content).hexdigest(),
    )


def _content(path: Path, place: Place, named_at: Place) -> bytes:
    try:
        limits.check_size(path.stat().st_size, place)
        return path.read_bytes()
    except OSError as error:
        cause = f"the rate record {path} cannot be read: {error.strerror}."
        fix = "Paths are relative to the file that holds them."
        raise InputError(Problem(named_at, cause, fix)) from None


def _json(content: bytes, place: Place) -> Any:
    try:
        # Only the record's prose can be in a code page, and no price depends on it.
        return json.loads(content.decode(json.detect_encoding(content), "replace"), parse_int=float)
    except json.JSONDecodeError as error:
        at = Place(place.file, error.lineno)
        raise InputError(Problem(at, f"this is not JSON: {error.msg}.", _AGAIN)) from None
    except RecursionError:
        raise limits.too_deep(place) from None


def _records(value: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    """The records within whatever wraps them: the API's `items`, or a REopt scenario."""
    if isinstance(value, dict):
        fields = as_in_the_api(value)
        if any(structure in fields for structure in _STRUCTURES):
            yield fields
            return
        value = list(value.values())
    if isinstance(value, list) and depth < 4:
        for inner in value:
            yield from _records(inner, depth + 1)


def _the_record(document: Any, place: Place) -> dict[str, Any]:
    found = list(_records(document))
    if not found:
        cause = f"this holds no rate record: it has none of {', '.join(_STRUCTURES)}."
        raise InputError(Problem(place, cause, _AGAIN))
    if len(found) > 1:
        fix = "Download the one that applies, with `getpage=` and its label."
        raise InputError(Problem(place, f"this holds {len(found):,} rate records.", fix))
    return found[0]


def _validated(fields: Mapping[str, Any], place: Place) -> Record:
    try:
        return Record.model_validate(fields)
    except ValidationError as error:
        causes: dict[str | int, str] = {}
        for fault in error.errors():
            field, *within = fault["loc"] or ("record",)
            at = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in within)
            causes.setdefault(field, f"`{field}{at}` is not valid. {fault['msg']}.")
        raise InputError(*(Problem(place, cause, _AGAIN) for cause in causes.values())) from None


def _schedule_fields(structure: str) -> Sequence[str]:
    if structure == "flatdemandstructure":
        return ["flatdemandmonths"] * 2
    return [structure.replace("ratestructure", f"{day}schedule") for day in ("weekday", "weekend")]


def _periods(record: Record, structure: str) -> NDArray[np.int64]:
    """The period of each day type, month and hour."""
    periods = np.zeros((2, 12, 24), dtype=np.int64)
    for day_type, field in enumerate(_schedule_fields(structure)):
        if getattr(record, structure) and getattr(record, field):
            periods[day_type] = np.reshape(getattr(record, field), (12, -1))
    return periods


def _distinct(tiers: list[Tier]) -> list[Tier]:
    """Tiers that all cost the same are one."""
    return tiers if len({(tier.price, tier.sell or 0) for tier in tiers}) > 1 else tiers[-1:]


def _end(tier: Tier) -> float:
    return math.inf if tier.max is None else tier.max


def _tier_unit(tier: Tier) -> re.Match[str] | None:
    return _TIER_UNIT.fullmatch(" ".join((tier.unit or "kWh").lower().split()))


def _energy_tiers(period: list[Tier]) -> Iterator[EnergyTier]:
    """A tier in kWh/kW that has tiers in kWh after it is only the block that holds those."""
    *earlier, last = _distinct(period)
    ends, block = [*map(_tier_end, earlier)], list[TierEnd]()
    for tier, end, following in zip_longest(earlier, ends, ends[1:]):
        if end.per_kw:
            block = [end]
        if not (end.per_kw and following and not following.per_kw):
            yield EnergyTier(tier.price, tier.sell or 0.0, (end, *block))
    yield EnergyTier(last.price, last.sell or 0.0)


def _tier_end(tier: Tier) -> TierEnd:
    unit = _tier_unit(tier)
    assert unit is not None
    kwh = _end(tier) * _PER_KW[unit["demand"] or "kw"]
    return TierEnd(kwh, bool(unit["demand"]), bool(unit["daily"]))


def _demand_structures(record: Record) -> Iterator[tuple[str, int, list[Tier], str]]:
    """Each period that has a price: its structure, its number, its tiers and their unit."""
    units = (record.demandrateunit, record.flatdemandunit)
    for structure, unit in zip(_STRUCTURES[1:], units, strict=True):
        for number, tiers in enumerate(getattr(record, structure)):
            if any(tier.price for tier in tiers):
                own = (x.unit for x in tiers if x.unit and x.unit.strip().lower() != "kw")
                yield structure, number, _distinct(tiers), next(own, unit).strip()


def _faults(record: Record) -> Iterator[tuple[str, str]]:
    for structure in _STRUCTURES:
        count = len(getattr(record, structure))
        for field in _schedule_fields(structure):
            schedule = np.array(getattr(record, field) or [], dtype=object).ravel()
            if count > 1 and not len(schedule):
                yield f"`{structure}` has {count} periods, and `{field}` is missing.", _AGAIN
            elif wrong := [period for period in schedule if not 0 <= period < max(count, 1)]:
                has = f"periods 0 to {count - 1}" if count else "none"
                yield f"`{field}` names period {wrong[0]}, and `{structure}` has {has}.", _AGAIN
    for number, period in enumerate(record.energyratestructure):
        if unknown := [tier.unit for tier in _distinct(period)[:-1] if not _tier_unit(tier)]:
            cause = f"the tiers of `energyratestructure[{number}]` end at so many '{unknown[0]}'."
            yield cause, "drc knows kWh and kWh/kW, for the month or `daily`. Convert their `max`."
    yield from _demand_faults(record)


def _demand_faults(record: Record) -> Iterator[tuple[str, str]]:
    by_hand = "Remove it from the record, and write the charge under `tariff.demand`."
    for structure, number, tiers, unit in _demand_structures(record):
        if unit.lower() not in _PER_KW:
            yield f"`{structure}` charges per '{unit}', which drc does not model.", by_hand
        if any(tier.price < 0 for tier in tiers):
            yield (
                f"`{structure}[{number}]` is a credit on demand, which drc does not model.",
                by_hand,
            )


def _demand_periods(record: Record) -> Iterator[DemandPeriod]:
    for structure, number, tiers, unit in _demand_structures(record):
        flat, per_kw = structure.startswith("flat"), _PER_KW[unit.lower()]
        begins = np.maximum.accumulate([0.0, *map(_end, tiers[:-1])]) / per_kw
        priced = zip(begins.tolist(), (tier.price * per_kw for tier in tiers), strict=True)
        yield DemandPeriod(
            "flat demand" if flat else f"demand period {number}",
            tuple((begin, rate) for begin, rate in priced if begin < math.inf),
            _periods(record, structure) == number,
            flat,
            "kVA" if unit.lower() == "kva" else "kW",
        )
    if (rate := record.demandreactivepowercharge or 0.0) > 0:
        always = np.ones((2, 12, 24), bool)
        yield DemandPeriod("reactive demand", ((0.0, rate),), always, flat=False, unit="kvar")


def _says_something(value: Any, depth: int = 0) -> bool:
    if depth < 4 and isinstance(value, list | dict):
        inner = value.values() if isinstance(value, dict) else value
        return any(_says_something(item, depth + 1) for item in inner)
    return bool(value)


def _caveats(record: Record) -> Iterator[str]:
    extra = {name for name, value in (record.model_extra or {}).items() if _says_something(value)}
    left_out = {what: extra & set(fields.split()) for what, fields in _LEFT_OUT.items()}
    unknown = extra.difference(_NO_CHARGE.split(), *left_out.values())
    for structure in _STRUCTURES:
        periods: Structure = getattr(record, structure)
        unknown.update(key for tiers in periods for tier in tiers for key in tier.model_extra or ())
    left_out["fields that drc does not know"] = unknown
    if parts := [f"{what} ({', '.join(sorted(by))})" for what, by in left_out.items() if by]:
        yield f"The costs leave out these parts of the rate record: {'; '.join(parts)}."
    if not record.export_rule.startswith(("net metering", "net billing")):
        yield (
            f"The rate record's rule for exports, '{record.dgrules}', is one that drc does not "
            "model. It bills the net import of each step, and exports earn `sell`."
        )
    if (record.demandreactivepowercharge or 0.0) < 0:
        yield "The rate record gives a credit on reactive power, which drc leaves out."
