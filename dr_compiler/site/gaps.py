"""What the measured series lack within a period: readings, or detail."""

from dataclasses import replace

import numpy as np

from dr_compiler.data.records import HOUR, Instants, Measurements
from dr_compiler.data.series.measurements import duration
from dr_compiler.data.splicing import picked, touching
from dr_compiler.forecast.day_types import DayTypes, LikeDays
from dr_compiler.forecast.history import Records
from dr_compiler.forecast.imputation import filled_from_nearest
from dr_compiler.forecast.timeline import Timeline
from dr_compiler.phrases import counted, figure, listed
from dr_compiler.site.site import Site
from dr_compiler.spec.campus import Spec
from dr_compiler.spec.findings import Findings
from dr_compiler.spec.quantities.units import Dimension
from dr_compiler.spec.quantities.values import series_in
from dr_compiler.spec.sections.prices import reads_a_meter

_LIKE_DAYS = 4


def measured_series(spec: Spec, records: Records) -> dict[str, Measurements]:
    """Those that a period reads on its own days."""
    used = {ref.series for keys, ref in series_in(spec) if not reads_a_meter(keys)}
    return {n: r for n, r in records.items() if n in used and isinstance(r, Measurements)}


def gaps_in(record: Measurements, timeline: Timeline) -> Instants:
    """A row for each time without readings, with its start and its end."""
    first, last = timeline.edges[[0, -1]]
    gaps = np.c_[np.r_[first, record.ends], np.r_[record.starts, last]].clip(first, last)
    return np.asarray(gaps[gaps[:, 0] < gaps[:, 1]])


def with_gaps_filled(records: Records, timeline: Timeline, findings: Findings) -> Records:
    """Short gaps stay, for the site to interpolate as it does on any horizon."""
    filled, like = dict(records), LikeDays(_LIKE_DAYS, DayTypes.of(findings.spec.holidays))
    alike: dict[str, list[str]] = {}
    for name, record in measured_series(findings.spec, records).items():
        if not len(gaps := gaps_in(record, timeline)):
            continue
        if (whole := filled_from_nearest(record, timeline, like)) is None:
            cause = f"series '{name}' has too few readings in the period to fill its gaps from."
            findings.refuse(("series", name), cause, "Add the data, or take a longer period.")
        elif whole is not record:
            gaps = gaps[~np.isin(gaps[:, 0], gaps_in(whole, timeline)[:, 0])]
            filled[name] = replace(whole, imputed=tuple(map(tuple, gaps.tolist())))
            alike.setdefault(_described(gaps, timeline), []).append(name)
    for lacking, names in alike.items():
        findings.note(
            ("series", names[0]),
            f"Series {listed([repr(name) for name in names])} lack{'s' * (len(names) == 1)} "
            f"{lacking}. drc imputed the mean at each time of day on the {like.count} nearest "
            "days of the same type.",
        )
    return filled


def _described(gaps: Instants, timeline: Timeline) -> str:
    starts = listed([timeline.clock.shown(start) for start in gaps[:, 0]], 3)
    return f"{duration(np.diff(gaps).sum())} in {counted(len(gaps), 'gap')}, from {starts}"


def note_resolution(site: Site, records: Records, findings: Findings) -> None:
    """Where a mean over a long reading, or over a long step, may hide a peak."""
    timeline, step = site.timeline, HOUR * site.timeline.step
    steps = [np.bincount(x.interval[x.interval >= 0]).max(initial=1) for x in site.peak_charges]
    interval = step * min(steps, default=np.inf)
    for name, record in measured_series(site.spec, records).items():
        if name in site.spec.sunshine():
            continue
        own = picked(record, touching(record, *timeline.edges[[0, -1]]))
        if record.dimension is not Dimension.POWER or not len(lengths := own.ends - own.starts):
            continue
        if (coarse := lengths[lengths > interval]).sum() >= 24 * HOUR:
            share = "" if len(coarse) == len(lengths) else f" for {duration(coarse.sum())}"
            findings.note(
                ("series", name),
                f"Series '{name}' has readings of {duration(float(np.median(coarse)))}{share}, and "
                f"demand is metered over {duration(interval)}. Its peaks, and so the demand "
                "charges, may be too low.",
            )
        highest, kept = own.values.max(), site.series[name].max()
        if (fine := float(np.median(lengths))) < step and highest > kept + 1e-3 * abs(kept):
            findings.note(
                ("horizon", "step"),
                f"Series '{name}' reaches {figure(highest)} kW in readings of {duration(fine)}, "
                f"and only {figure(kept)} kW in steps of {duration(step)}. If the utility meters "
                "demand over less than a step, set `horizon.step` to its interval.",
            )
