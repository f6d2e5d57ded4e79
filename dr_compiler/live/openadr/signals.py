"""What the signals of an OpenADR event mean for a site."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass

from dr_compiler.data.events import Effect, EventSpan
from dr_compiler.live.openadr.message import Code, Element, Unusable
from dr_compiler.live.openadr.targets import check_program, check_targets
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.openadr import Openadr

_OPEN_ENDED = dt.timedelta(days=366)
"""Stands for a duration of zero, which lasts until the event is cancelled."""
_PRICES: dict[str, Effect] = {
    "price": "price",
    "priceRelative": "surcharge",
    "priceMultiplier": "price_factor",
}
_SCALES = {
    **{"p": 1e-12, "n": 1e-9, "micro": 1e-6, "m": 1e-3, "c": 1e-2, "d": 1e-1},
    **{"none": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12},
}


@dataclass(frozen=True)
class ActivePeriod:
    """An event's active period. Each site delays the whole of it, by up to `start_after`."""

    start: dt.datetime
    end: dt.datetime
    start_after: dt.timedelta


def period_of(event: Element) -> ActivePeriod:
    [times] = event.all("eiActivePeriod/properties")
    start = times.time("dtstart/date-time")
    assert start is not None
    end = start + (times.duration("duration/duration") or _OPEN_ENDED)
    if (start_after := times.duration("tolerance/tolerate/startafter")) > dt.timedelta(days=1):
        raise Unusable("its start is randomised over more than a day")
    return ActivePeriod(start, end, start_after)


def spans_of(event: Element, spec: Spec, ven_id: str) -> tuple[list[EventSpan], str]:
    """From the signals that drc can follow, before any delay, and why it cannot follow others.

    There are no spans if the signals ask for nothing. Raises `Unusable`.
    """
    openadr = spec.links.openadr
    assert openadr is not None
    if any(each.words != "false" for each in event.all("eventDescriptor/testEvent")):
        raise Unusable("it is a test", Code.OK)
    check_program(event, openadr)
    check_targets(event, "it", openadr, ven_id)
    period, signals = period_of(event), event.all("eiEventSignals/eiEventSignal")
    spans, unusable = [], []
    # Later spans count, and a level says less than a price.
    for signal in sorted(signals, key=lambda signal: signal.text("signalType") != "level"):
        try:
            check_targets(signal, f"its {signal.text('signalName')} signal", openadr, ven_id)
            spans += list(_spans(signal, period, spec, openadr))
        except Unusable as why:
            unusable.append(why)
    reasons = ", and ".join(map(str, unusable))
    if unusable and not spans:
        raise Unusable(reasons, unusable[0].code)
    return spans, reasons


def _spans(
    signal: Element, period: ActivePeriod, spec: Spec, openadr: Openadr
) -> Iterator[EventSpan]:
    """An interval with no start of its own follows the one before."""
    end = period.start
    for interval in signal.all("intervals/interval"):
        start = interval.time("dtstart/date-time") or end
        end = min(start + (interval.duration("duration/duration") or _OPEN_ENDED), period.end)
        for effect, value in _effects(signal, _payload(interval), spec, openadr).items():
            if start < end:
                planned = max(value - openadr.margin, 0.0) if effect == "limit" else value
                yield EventSpan(start.timestamp(), end.timestamp(), effect, planned)


def _payload(interval: Element) -> float:
    numbers = [float(each.words) for each in interval.all("signalPayload/payloadFloat/value")]
    if len(numbers) != 1 or not math.isfinite(numbers[0]):
        raise Unusable("an interval holds no number, or several")
    return numbers[0]


def _effects(signal: Element, payload: float, spec: Spec, openadr: Openadr) -> dict[Effect, float]:
    name, kind = signal.text("signalName").upper(), signal.text("signalType")
    if (name, kind) == ("SIMPLE", "level"):
        return _level(payload, openadr)
    if (name, kind) == ("LOAD_DISPATCH", "setpoint"):
        watts = _size(signal, "powerReal", "W")
        return {"limit": payload if watts is None else payload * watts / 1000}
    if (name, kind) == ("LOAD_CONTROL", "x-loadControlCapacity"):
        return {"limit": payload * spec.grid.limit}
    if name in ("ELECTRICITY_PRICE", "ENERGY_PRICE") and kind in _PRICES:
        money = kind != "priceMultiplier" and _size(signal, "currencyPerKWh", spec.currency)
        return {_PRICES[kind]: payload * (money or 1.0)}
    why = f"drc cannot follow a {signal.text('signalName')} signal of the type {kind}"
    raise Unusable(why, Code.SIGNAL_NOT_SUPPORTED)


def _level(number: float, openadr: Openadr) -> dict[Effect, float]:
    if number == 0:
        return {}
    if (level := openadr.levels.get(f"{number:g}")) is None:
        why = f"the spec's levels do not say what level {number:g} means"
        raise Unusable(why, Code.SIGNAL_NOT_SUPPORTED)
    return {effect: value for effect, value in level if value is not None}  # type: ignore[misc]


def _size(signal: Element, quantity: str, unit: str) -> float | None:
    """Of the signal's own unit in that one, if it states any."""
    if (stated := next((x for x in signal.all("*") if x.all("itemUnits")), None)) is None:
        return None
    if (stated.name, found := stated.text("itemUnits")) != (quantity, unit):
        why = f"its {stated.name} is in {found}, not {quantity} in {unit}"
        raise Unusable(why, Code.SIGNAL_NOT_SUPPORTED)
    return _SCALES[stated.text("siScaleCode")]
