"""Reads the meter values of both versions, with their units, multipliers and phases."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from dr_compiler.live.charging.messages import IDLE_AMPS, SampledValues

_ENERGY, _POWER = "Energy.Active.Import.Register", "Power.Active.Import"
_CURRENT, _SOC = "Current.Import", "SoC"
_SCALES: dict[str, dict[str | None, float]] = {
    _ENERGY: {None: 1e-3, "wh": 1e-3, "kwh": 1},
    _POWER: {None: 1e-3, "w": 1e-3, "kw": 1},
    _CURRENT: {None: 1, "a": 1},
    _SOC: {None: 0.01, "percent": 0.01},
}
_LINES = ("L1", "L2", "L3")

MeterValues = list[dict[str, Any]]


def instant(text: str | None) -> float | None:
    """A time with no offset is in UTC."""
    with suppress(TypeError, ValueError, OverflowError):
        time = dt.datetime.fromisoformat(text or "")
        return time.replace(tzinfo=time.tzinfo or dt.UTC).timestamp()
    return None


def written(time: float) -> str:
    return f"{dt.datetime.fromtimestamp(time, dt.UTC):%Y-%m-%dT%H:%M:%SZ}"


def samples_in(meter_values: Iterable[Mapping[str, Any]]) -> list[SampledValues]:
    return [
        _sample(instant(x.get("timestamp")), x.get("sampled_value") or ()) for x in meter_values
    ]


def _sample(time: float | None, values: Iterable[Mapping[str, Any]]) -> SampledValues:
    found = defaultdict[str, dict[str, float]](dict)
    for each in values:
        measurand = each.get("measurand") or _ENERGY
        # The inlet's meter is that of the whole charger.
        if each.get("location") != "Inlet" and (number := _number(each, measurand)) is not None:
            found[measurand][str(each.get("phase") or "").removesuffix("-N")] = number
    amps = [found[_CURRENT][line] for line in _LINES if line in found[_CURRENT]]
    return SampledValues(
        time,
        kwh=_total(found[_ENERGY]),
        kw=_total(found[_POWER]),
        amps=max(amps, default=found[_CURRENT].get("")),
        phases=sum(x > IDLE_AMPS for x in amps) if len(amps) == len(_LINES) else None,
        soc=found[_SOC].get(""),
    )


def _number(value: Mapping[str, Any], measurand: str) -> float | None:
    measure = value.get("unit_of_measure") or value
    with suppress(KeyError, TypeError, ValueError, OverflowError, AttributeError):
        scale = _SCALES[measurand][(measure.get("unit") or "").lower() or None]
        number = float(value["value"]) * scale * 10.0 ** measure.get("multiplier", 0)
        if math.isfinite(number) and value.get("format") != "SignedData":
            return float(number)
    return None


def _total(by_phase: Mapping[str, float]) -> float | None:
    lines = [by_phase[line] for line in _LINES if line in by_phase]
    return by_phase.get("", sum(lines) if lines else None)
