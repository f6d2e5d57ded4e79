"""A synthetic power system, whose load peaks from 16:00 to 17:00."""

import numpy as np
import pandas as pd


def system(folder, days=(), *, forecast=True):
    """The series `system` for May and June 2025, by the hour in UTC.

    A day peaks near 60 GW, unless `days` gives its peak, or that and the forecast's.
    """
    times = pd.date_range("2025-05-01", "2025-07-03", freq="h", inclusive="left", name="time")
    random, shape = np.random.default_rng(1), 1 - 0.3 * np.sin((times.hour - 16) * np.pi / 24) ** 2
    peaks = 60 + 1.5 * np.sin(np.arange(len(times) // 24))
    error = pd.Series(random.normal(0, 0.15, len(times))).ewm(halflife=12).mean().to_numpy()
    actual = np.repeat(peaks, 24)
    foreseen = actual * (1 + error * (np.arange(len(times)) > 48))
    for day, peak in dict(days).items():
        on = times.strftime("%m-%d") == day
        actual[on], foreseen[on] = np.broadcast_to(peak, 2)
    table = pd.DataFrame({"load": actual * shape, "forecast": foreseen * shape}, times)
    table.to_csv(path := folder / "system.csv")
    series = {"system": {"file": str(path), "column": "load", "unit": "GW"}}
    if forecast:
        series["foreseen"] = series["system"] | {"column": "forecast"}
        series["system"]["forecast"] = "foreseen"
    return series


def charge(**keys):
    return {"rate": "15 USD/kW", "system_load": "system"} | keys
