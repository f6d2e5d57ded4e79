"""What the signals of an OpenADR event mean for a site."""

import datetime as dt
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from dr_compiler.data.events import LONGEST_REDUCTION, Effect, EventSpan
from dr_compiler.live.openadr.message import Code, Element, Unusable
from dr_compiler.live.openadr.targets import check_program, check_targets, program_of
from dr_compiler.spec import Spec
from dr_compiler.spec.sections.links.openadr import Openadr

_OPEN_ENDED = dt.timedelta(days=366)
"""Stands for a duration of zero, which lasts until the event is cancelled."""
_PRICES: dict[str, Effect] = {
    "price": "price",
    "priceRelative": "surcharge",
    "priceMultiplier": "price_factor",
}
_REDUCTIONS: dict[tuple[str, str], Callable[[float], bool]] = {
    # Servers differ in the sign that they give to a reduction.
    ("LOAD_DISPATCH", "delta"): bool,
    ("LOAD_CONTROL", "x-loadControlPercentOffset"): bool,
    ("LOAD_DISPATCH", "multiplier"): lambda factor: factor < 1,
    ("LOAD_DISPATCH", "level"): lambda level: level > 0,
    ("BID_LOAD", "setpoint"): lambda kw: kw > 0,
    ("SIMPLE", "level"): lambda level: level > 0,
}
"""The signals that are relative to a baseline, and whether a value asks for less than that."""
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
            spans += list(_spans(signal, period, spec, openadr, program_of(event)))
        except Unusable as why:
            unusable.append(why)
    reasons = ", and ".join(map(str, unusable))
    if unusable and not spans:
        raise Unusable(reasons, unusable[0].code)
    return _joined(spans), reasons


def _joined(spans: list[EventSpan]) -> list[EventSpan]:
    """Reductions that follow each other are one, since they share their baseline's adjustment."""
    joined: list[EventSpan] = []
    for span in sorted((x for x in spans if x.program), key=lambda x: x.start):
        if joined and span.start <= joined[-1].end:
            joined[-1] = replace(joined[-1], end=max(joined[-1].end, span.end))
        else:
            joined.append(span)
    if any(x.end - x.start > LONGEST_REDUCTION for x in joined):
        raise Unusable("it asks for a reduction of over a day, for which there is no baseline")
    return [*(x for x in spans if not x.program), *joined]


def _spans(
    signal: Element, period: ActivePeriod, spec: Spec, openadr: Openadr, context: str
) -> Iterator[EventSpan]:
    """An interval with no start of its own follows the one before."""
    end, key = period.start, (signal.text("signalName").upper(), signal.text("signalType"))
    for interval in signal.all("intervals/interval"):
        start = interval.time("dtstart/date-time") or end
        end = min(start + (interval.duration("duration/duration") or _OPEN_ENDED), period.end)
        payload = _payload(interval)
        if key in _REDUCTIONS and (program := _program(key, payload, spec, openadr, context)):
            if start < end and _REDUCTIONS[key](payload):
                yield EventSpan(start.timestamp(), end.timestamp(), "reduction", 0.0, program)
            continue
        for effect, value in _effects(signal, payload, spec, openadr).items():
            if start < end:
                planned = max(value - openadr.margin, 0.0) if effect == "limit" else value
                yield EventSpan(start.timestamp(), end.timestamp(), effect, planned)


def _program(
    key: tuple[str, str], payload: float, spec: Spec, openadr: Openadr, context: str
) -> str | None:
    """Whose event it is. None for a level that means something else. Raises `Unusable`."""
    if named := [name for name, contexts in openadr.programs.items() if context in contexts]:
        return named[0]
    if key[0] == "SIMPLE" and (payload == 0 or f"{payload:g}" in openadr.levels):
        return None
    if len(spec.programs) == 1 and not openadr.programs:
        return next(iter(spec.programs))
    fix = f"add '{context}' to `programs` in the spec's `openadr`"
    if not spec.programs:
        fix = "add the program to the spec under `programs`"
    why = f"its {key[0]} signal of the type {key[1]} asks for a reduction from a baseline"
    if key[0] == "SIMPLE":
        why = f"the spec's levels do not say what level {payload:g} means"
    raise Unusable(f"{why} (to be paid for a reduction, {fix})", Code.SIGNAL_NOT_SUPPORTED)


def _payload(interval: Element) -> float:
    numbers = [float(each.words) for each in interval.all("signalPayload/payloadFloat/value")]
    if len(numbers) != 1 or not math.isfinite(numbers[0]):
        raise Unusable("an interval holds no number, or several")
    return numbers[0]


def _effects(signal: Element, payload: float, spec: Spec, openadr: Openadr) -> dict[Effect, float]:
    name, kind = signal.text("signalName").upper(), signal.text("signalType")
    if (name, kind) == ("SIMPLE", "level"):
        level = openadr.levels.get(f"{payload:g}", ())
        return {effect: value for effect, value in level if value is not None}  # type: ignore[misc]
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


def _size(signal: Element, quantity: str, unit: str) -> float | None:
    """Of the signal's own unit in that one, if it states any."""
    if (stated := next((x for x in signal.all("*") if x.all("itemUnits")), None)) is None:
        return None
    if (stated.name, found := stated.text("itemUnits")) != (quantity, unit):
        why = f"its {stated.name} is in {found}, not {quantity} in {unit}"
        raise Unusable(why, Code.SIGNAL_NOT_SUPPORTED)
    return _SCALES[stated.text("siScaleCode")]
