"""What an OpenADR event, as openleadr parses it, means for a site."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any

from dr_compiler.live.events import Effect, Event, Span
from dr_compiler.spec import Spec
from dr_compiler.spec.links.openadr import Openadr

Message = Mapping[str, Any]

_OPEN_ENDED = dt.timedelta(days=366)
"""Stands for a duration of zero, which lasts until the event is cancelled."""
_PRICES: dict[str, Effect] = {
    "price": "price",
    "priceRelative": "surcharge",
    "priceMultiplier": "price_factor",
}
_SCALES = {"none": 1.0, "c": 1e-2, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}


class Unusable(Exception):
    """drc cannot follow an event or a signal. The message says why."""


def event_of(message: Message, spec: Spec, ven_id: str | None) -> Event:
    """From the signals that drc understands. It has no spans if they ask for nothing."""
    descriptor, signals = message["event_descriptor"], message["event_signals"]
    if descriptor.get("test_event"):
        raise Unusable("it is a test")
    vens = [str(each["ven_id"]) for each in message.get("targets", ()) if "ven_id" in each]
    if vens and len(vens) == len(message["targets"]) and str(ven_id) not in vens:
        raise Unusable("it is for another VEN")
    # A baseline beside the signals keeps the library from unwrapping them.
    signals = signals if isinstance(signals, list) else signals["event_signals"]
    spans, reasons = [], []
    # Later spans count, and a level says less than a price.
    for signal in sorted(signals, key=lambda signal: signal["signal_type"] != "level"):
        try:
            spans += list(_spans(signal, message["active_period"], spec))
        except Unusable as reason:
            reasons.append(str(reason))
    if reasons and not spans:
        raise Unusable(", and ".join(reasons))
    return Event(str(descriptor["event_id"]), descriptor["modification_number"], tuple(spans))


def _spans(signal: Message, period: Message, spec: Spec) -> Iterator[Span]:
    """An interval with no start of its own follows the one before."""
    openadr, end = spec.links.openadr, period["dtstart"]
    assert openadr is not None
    last = period["dtstart"] + (period["duration"] or _OPEN_ENDED)
    for interval in signal["intervals"]:
        start = interval.get("dtstart", end)
        end = min(start + (interval.get("duration") or _OPEN_ENDED), last)
        if not math.isfinite(payload := float(interval["signal_payload"])):
            raise Unusable("it holds no number")
        for effect, value in _effects(signal, payload, spec, openadr).items():
            if start < end:
                planned = max(value - openadr.margin, 0.0) if effect == "limit" else value
                yield Span(start.timestamp(), end.timestamp(), effect, planned)


def _effects(signal: Message, payload: float, spec: Spec, openadr: Openadr) -> dict[Effect, float]:
    name, kind = str(signal["signal_name"]).upper(), signal["signal_type"]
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
    raise Unusable(f"drc cannot follow a {name} signal of the type {kind}")


def _level(number: float, openadr: Openadr) -> dict[Effect, float]:
    if number == 0:
        return {}
    if (level := openadr.levels.get(f"{number:g}")) is None:
        raise Unusable(f"`links.openadr.levels` does not say what level {number:g} means")
    return {effect: value for effect, value in level if value is not None}  # type: ignore[misc]


def _size(signal: Message, quantity: str, unit: str) -> float | None:
    """Of the signal's own unit in that one, if it states any."""
    if (stated := signal.get("measurement")) is None:
        return None
    scale = stated.get("scale", "none")
    if (stated["name"], stated["unit"]) != (quantity, unit) or scale not in _SCALES:
        raise Unusable(f"its {stated['name']} is in {stated['unit']}, not {quantity} in {unit}")
    return _SCALES[scale]
