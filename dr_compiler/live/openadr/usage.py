"""The report of the site's usage: what drc offers, and the intervals that a request is due."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

import numpy as np

from dr_compiler.data.records import HOUR, Measurements
from dr_compiler.forecast.trace import Trace
from dr_compiler.live.openadr.memory import Subscription
from dr_compiler.live.openadr.message import Code, Element, Unusable

Report = dict[str, Any]
"""The fields of openleadr's template."""

_NAME, _SPECIFIER = "TELEMETRY_USAGE", "usage"
_USUAL_SECONDS, _MOST_INTERVALS = 900, 200
_MEASUREMENTS: dict[str, dict[str, object]] = {
    "energy": {"name": "energyReal", "description": "RealEnergy", "unit": "Wh"},
    "power": {
        "name": "powerReal",
        "description": "RealPower",
        "unit": "W",
        # The schema requires them, and a spec need not say them.
        "power_attributes": {"hertz": 0, "voltage": 0, "ac": True},
    },
}


def offer(resource: str, now: float) -> Report:
    periods = {"min_period": dt.timedelta(minutes=1), "max_period": dt.timedelta(hours=1)}
    descriptions = [
        {
            "r_id": name,
            "report_data_source": {"resource_id": resource},
            "report_type": "usage",
            "reading_type": "Direct Read",
            "measurement": measurement | {"ns": "power", "scale": "k"},
            "sampling_rate": periods | {"on_change": False},
        }
        for name, measurement in _MEASUREMENTS.items()
    ]
    return {
        "report_name": f"METADATA_{_NAME}",
        "report_specifier_id": _SPECIFIER,
        "duration": dt.timedelta(days=30),
        "created_date_time": _time(now),
        "report_descriptions": descriptions,
    }


def subscribed(
    request: Element, earlier: Mapping[str, Subscription], now: float
) -> dict[str, Subscription]:
    """The `earlier` ones with this request, by their IDs. Raises `Unusable`.

    A server asks anew after each registration. So a request takes the place of one for the same
    thing, and goes on where that had come to.
    """
    name, new = request.text("reportRequestID"), _subscription(request, now)
    same = {k: x for k, x in earlier.items() if x == new.model_copy(update={"sent": x.sent})}
    new = next(iter(same.values()), new)
    return {k: x for k, x in earlier.items() if k not in same} | {name: new}


def _subscription(request: Element, now: float) -> Subscription:
    [asked] = request.all("reportSpecifier")
    readings = tuple(sorted({x.words for x in asked.all("specifierPayload/rID")}))
    if asked.text("reportSpecifierID") != _SPECIFIER or set(readings) - _MEASUREMENTS.keys():
        raise Unusable("drc does not offer it", Code.INVALID_ID)
    seconds = int(asked.duration("granularity/duration").total_seconds()) or _USUAL_SECONDS
    every = int(asked.duration("reportBackDuration/duration").total_seconds())
    sent, end = int(now - now % seconds), None
    if start := asked.time("reportInterval/properties/dtstart/date-time"):
        lasting = asked.duration("reportInterval/properties/duration/duration").total_seconds()
        sent = int(start.timestamp())
        end = sent + math.ceil(lasting / seconds) * seconds if lasting else None
    if not every and end is None:
        # A single report, of the intervals until now or else of the last.
        end = max(int(now - (now - sent) % seconds), sent + seconds * bool(start))
        sent = min(sent, end - seconds)
    return Subscription(readings=readings, seconds=seconds, every=every, sent=sent, end=end)


def due(
    name: str, wanted: Subscription, meter: Measurements | None, now: float
) -> tuple[Report | None, int]:
    """The next report, and the instant until which it settles the request.

    It waits for a meter that is late. An interval that the readings do not cover is left out.
    """
    if meter is None:
        return None, wanted.sent
    until = min(now, meter.ends[-1], wanted.end or math.inf)
    count = int(until - wanted.sent) // wanted.seconds
    if count < 1 or (until != wanted.end and count * wanted.seconds < (wanted.every or math.inf)):
        return None, wanted.sent
    unmetered = min(max(int(meter.starts[0] - wanted.sent) // wanted.seconds, 0), count)
    numbers = np.arange(unmetered, min(count, unmetered + _MOST_INTERVALS) + 1)
    edges = wanted.sent + wanted.seconds * numbers
    unfilled = Trace(meter.starts, meter.ends, meter.values, np.zeros(len(meter.ends), bool))
    per_kw = {"energy": wanted.seconds / HOUR, "power": 1.0}
    intervals = [
        {
            "dtstart": _time(start),
            "duration": dt.timedelta(seconds=wanted.seconds),
            "report_payload": {"r_id": reading, "value": f"{kw * per_kw[reading]:.6f}"},
        }
        for start, kw in zip(edges.tolist(), unfilled.means(edges[:-1], edges[1:]), strict=False)
        for reading in wanted.readings
        if np.isfinite(kw)
    ]
    if not intervals:
        return None, int(edges[-1])
    report = {
        "dtstart": intervals[0]["dtstart"],
        "intervals": intervals,
        "report_id": str(uuid4()),
        "report_request_id": name,
        "report_specifier_id": _SPECIFIER,
        "report_name": _NAME,
        "created_date_time": _time(now),
    }
    return report, int(edges[-1])


def _time(instant: float) -> dt.datetime:
    return dt.datetime.fromtimestamp(instant, dt.UTC)
