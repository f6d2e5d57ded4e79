"""Small specs and synthetic measurements for the tests of this stage."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dr_compiler.data.records import Measurements, Sessions
from dr_compiler.problems import InputError
from dr_compiler.site import build_site
from dr_compiler.spec import load
from dr_compiler.spec.quantities.units import Dimension

ZONE = "America/New_York"
METER = {"file": "meter.csv", "column": "kw"}
LOAD = {"base": {"type": "load", "power": "meter"}}


def spec_of(day="2025-06-11", step="1 h", horizon=(), **keys):
    """A spec for Wednesday 11 June 2025, with each key on a line of its own."""
    content = {
        "version": 1,
        "timezone": ZONE,
        "horizon": {"day": day, "step": step, **dict(horizon)},
        "grid": {"limit": "1000000 kW"},
        "tariff": {"energy": {"buy": "0.1 USD/kWh"}},
    } | keys
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "campus.yaml")
        path.write_text(json.dumps({k: v for k, v in content.items() if v is not None}, indent=1))
        return load(path)


def site_of(records=None, **keys):
    return build_site(spec_of(**keys), records)


def metered(record, **keys):
    """A site with one load, on the series `meter`."""
    return site_of({"meter": record}, **{"series": {"meter": METER}, "assets": LOAD} | keys)


def history(days, match="any", **keys):
    return {"history": {"days": days, "match": match}, **keys}


def instant(text, zone=ZONE):
    time = pd.Timestamp(text)
    return round((time if time.tz else time.tz_localize(zone)).timestamp())


def day_and_hour(times):
    """1113.5 for the 11th at 13:30, so that a value tells where it came from."""
    return 100 * times.day + times.hour + times.minute / 60


def measured(
    first, end, value=day_and_hour, minutes=60, gaps=(), zone=ZONE, dimension=Dimension.POWER
):
    """Readings from `first` up to `end`, but for the gaps. `value` maps their local times."""
    starts = np.arange(instant(first, zone), instant(end, zone), 60 * minutes)
    values = np.asarray(value(pd.to_datetime(starts, unit="s", utc=True).tz_convert(zone)), float)
    kept = np.ones(len(starts), dtype=bool)
    for begin, stop in gaps:
        kept &= (starts < instant(begin, zone)) | (starts >= instant(stop, zone))
    starts, values = starts[kept], values[kept]
    return Measurements(
        starts, starts + 60 * minutes, values, dimension, (Path("meter.csv"),), "Synthetic."
    )


def logged(*sessions):
    """Sessions from tuples of arrival, departure and, at will, kWh."""
    rows = sorted((instant(s[0]), instant(s[1]), (*s, np.nan)[2]) for s in sessions)
    arrivals, departures, energy = map(np.array, zip(*rows, strict=True))
    return Sessions(arrivals, departures, energy.astype(float), (Path("log.csv"),), "Synthetic.")


def said(site):
    return "\n".join(notice.text for notice in site.notices)


def refusal(build, *args, **keys):
    with pytest.raises(InputError) as caught:
        build(*args, **keys)
    return str(caught.value)
