"""A typical year, whose months come from different years, resampled to the years of a plan."""

import datetime as dt

import numpy as np

from dr_compiler.data.series.parts import Part
from dr_compiler.data.table import Floats, Integers
from dr_compiler.data.times import stamps, zones


def is_typical(part: Part) -> bool:
    """Whether the format says so, or the file runs through the months while its years jump."""
    in_file_order = part.starts[np.argsort(part.rows)] + _offset(part, dt.UTC)
    months = in_file_order.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    months = months[np.flatnonzero(np.diff(months, prepend=months[0] - 1))]
    one_year = len(np.unique(months % 12)) == len(months)
    if part.table.typical_year:
        return one_year
    jumps = np.diff(months)
    return one_year and len(months) >= 3 and bool(np.all(jumps % 12 == 1) and np.any(jumps < 0))


def resampled_to(
    years: range, part: Part, site: dt.tzinfo, starts: Integers, ends: Integers, values: Floats
) -> tuple[Integers, Integers, Floats]:
    """The same dates and standard times in each year. 29 February repeats the 28th."""
    offset = _offset(part, site)
    dates = stamps.from_seconds(starts + offset)
    calendar = (dates["month"] * 32 + dates["day"]).astype(np.int64) * zones.DAY + dates["clock"]
    if len(np.unique(calendar)) < len(calendar):
        cause = "`typical_year` needs each date once, but the data covers more than a year."
        raise part.table.error(cause, "Remove the key, or keep one year.")
    rows = np.arange(len(starts))
    february = dates["month"] == 2
    if not np.any(february & (dates["day"] == 29)):
        copied = rows[february & (dates["day"] == 28)]
        rows, dates = np.append(rows, copied), np.append(dates, dates[copied])
        dates["day"][len(starts) :] = 29
    rows, dates = np.tile(rows, len(years)), np.tile(dates, len(years))
    dates["year"] = np.repeat(years, len(dates) // len(years))
    days, real = stamps.midnights(dates, "month_first")
    laid = (days + dates["clock"] - offset)[real]
    rows, laid = rows[real][np.argsort(laid)], np.sort(laid)
    until = laid + (ends - starts)[rows]
    until[:-1] = np.minimum(until[:-1], laid[1:])
    return laid, until, values[rows]


def _offset(part: Part, site: dt.tzinfo) -> int:
    zone = part.timing.zone.info if part.timing.zone else site
    return zones.standard_offset(zone, int(part.starts[0]))
