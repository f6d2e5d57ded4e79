"""Tells when a plan's history days are not the latest ones, because the data have stopped."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Any

from dr_compiler.forecast.history import Pool
from dr_compiler.phrases import counted, listed
from dr_compiler.site.site import Site

_LATE_DAYS = 1
"""So many of the latest like days may be missing, as they are where a file comes once a day."""
_DAYS_A_MONTH = 365.25 / 12


def stale_series(pools: Iterable[Pool]) -> dict[str, dt.date]:
    """Those that keep a factor from the latest days, each with the last day that is used."""
    stale: dict[str, dt.date] = {}
    for pool in (pool for pool in pools if pool.days):
        later = [names for day, names in pool.skipped.items() if day > pool.days[-1]]
        if len(later) > _LATE_DAYS:
            stale |= {name: pool.days[-1] for names in later for name in names}
    return stale


def stale_data(site: Site) -> dict[str, Any] | None:
    """As results hold it."""
    if not (stale := site.provenance.stale):
        return None
    planned = site.timeline.dates[0]
    return {
        "text": _sentence(stale, planned),
        "age_days": (planned - min(stale.values())).days,
        "last_days": {name: day.isoformat() for name, day in stale.items()},
    }


def _sentence(stale: Mapping[str, dt.date], planned: dt.date) -> str:
    last = min(stale.values())
    days = (planned - last).days
    age = counted(days, "day") if days < 61 else counted(int(days / _DAYS_A_MONTH), "month")
    return (
        f"This plan for {planned} rests on data that are {age} old. Its latest history day for "
        f"{listed([repr(name) for name in stale], 6)} is {last}"
        f"{' or later' * (len(set(stale.values())) > 1)}. Update the data before you act on it."
    )
